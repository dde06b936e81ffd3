"""The tables and verdicts that the benchmarks print."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from .measure import Timing

verdicts: list[str] = []
wrong_answers: list[str] = []


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def require(*timings: Timing) -> None:
    """A peer may fail, and is then listed as such. Without these, there is nothing to compare."""
    for timing in timings:
        if timing.failure:
            raise RuntimeError(f"{timing.label}: {timing.failure}")


def error_of(timing: Timing, error: Callable[[Any], float]) -> float:
    return math.nan if timing.failure else float(error(timing.answer))


def table(timings: Sequence[Timing], error: Callable[[Any], float] | None = None) -> None:
    """A row for each, with its warm time as a multiple of the first's, and the `error` of its answer."""
    print(f"{'':<46}{'cold':>10}{'warm':>10}{'ratio':>8}{'peak MB':>9}{'error' if error else '':>10}".rstrip())
    for timing in timings:
        if timing.failure:
            print(f"{timing.label:<46}  {timing.failure}")
            continue
        times = f"{duration(timing.cold):>10}{duration(timing.warm):>10}{timing.warm / timings[0].warm:>8.2f}"
        accuracy = f"{error_of(timing, error):>10.1e}" if error else ""
        print(f"{timing.label:<46}{times}{timing.megabytes:>9.0f}{accuracy}")


def target(what: str, figure: float, unit: str = "", *, least: float = -math.inf, most: float = math.inf) -> bool:
    """Print and record whether the figure lies within its limit. One that could not be measured is NaN."""
    holds = least <= figure <= most
    limit = f"at least {least:.3g}" if math.isfinite(least) else f"at most {most:.3g}"
    verdict = "holds" if holds else "UNMEASURED" if math.isnan(figure) else "MISSED"
    line = f"{verdict:<11}{what}: {figure:.3g}{unit} ({limit})"
    print(line, flush=True)
    verdicts.append(line)
    return holds


def accuracy(what: str, error: float, most: float) -> None:
    """A target whose miss fails the whole run: speed depends on the machine, but a right answer does not."""
    if not target(what, error, most=most):
        wrong_answers.append(what)


def trusted(timing: Timing, error: Callable[[Any], float], most: float) -> Timing:
    """A peer whose answer is wrong has not done the work, so its time does not count."""
    found = error_of(timing, error)
    if timing.failure or found <= most:
        return timing
    return Timing(timing.label, failure=f"failed: its answer is off by {found:.1e}")
