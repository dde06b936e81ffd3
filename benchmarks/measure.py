"""Time one contender in a process of its own, with an empty compilation cache.

A contender is a function that sets its tool up, imports included, and returns the work as a function of no arguments.
"""

from __future__ import annotations

import importlib
import os
import pickle
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any

CPU_CLOCK = "BENCHMARK_CPU_CLOCK"
Work = Callable[[], Any]
_WARM_SECONDS = 1.0


@dataclass(frozen=True)
class Timing:
    label: str
    cold: float = nan
    """Seconds from the start of the process to the first answer."""
    warm: float = nan
    """Seconds for the fastest repeat of the work."""
    megabytes: float = nan
    answer: Any = None
    failure: str | None = None


def measure(
    label: str, contender: Callable[..., Work], *arguments: Any, repeats: int = 5, timeout: float = 180
) -> Timing:
    """The work is repeated `repeats` times, and on for a second. With 0, its only run counts as the warm one."""
    with tempfile.TemporaryDirectory() as folder:
        order = Path(folder, "order.pickle")
        order.write_bytes(pickle.dumps((contender.__module__, contender.__name__, arguments, repeats)))
        command = [sys.executable, "-m", __name__, str(order), repr(time.time())]
        with subprocess.Popen(
            command,
            cwd=Path(__file__).parents[1],
            env=_environment(Path(folder, "cache")),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            start_new_session=True,
        ) as process:
            try:
                complaints = process.communicate(timeout=timeout)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                return Timing(label, failure=f"no result within {timeout:g} s")
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)  # with the compiler or simulator that it started
        if process.returncode:
            last = complaints.strip().splitlines()[-1:] or [f"exit status {process.returncode}"]
            return Timing(label, failure=f"failed: {last[0][:200]}")
        return Timing(label, **pickle.loads(order.with_stem("outcome").read_bytes()))


def _environment(cache: Path) -> dict[str, str]:
    environment = os.environ | {"HYBRID_DAE_CACHE": str(cache)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # pip gives every installed package its bytecode
    return environment


def _now() -> float:
    if not os.environ.get(CPU_CLOCK):
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _peak_megabytes() -> float:
    """Of this process, or of the largest that it started."""
    unit = 1 if sys.platform == "darwin" else 1024
    own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if sys.platform == "linux":  # there, ru_maxrss starts from the parent's peak
        own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return max(own, children) * unit / 1e6


def _timed(work: Work) -> tuple[float, Any]:
    began = _now()
    answer = work()
    return _now() - began, answer


def _carry_out(order: Path, launched: float) -> dict[str, Any]:
    module, name, arguments, repeats = pickle.loads(order.read_bytes())
    try:
        work = getattr(importlib.import_module(module), name)(*arguments)
    except ModuleNotFoundError as error:
        return {"failure": f"missing: {error.name} is not installed"}
    first, answer = _timed(work)
    cold = _now() if os.environ.get(CPU_CLOCK) else time.time() - launched
    times: list[float] = []
    while repeats and (len(times) < repeats or sum(times) < _WARM_SECONDS):
        seconds, answer = _timed(work)
        times.append(seconds)
    return {"cold": cold, "warm": min(times, default=first), "megabytes": _peak_megabytes(), "answer": answer}


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.with_stem("outcome").write_bytes(pickle.dumps(_carry_out(path, float(sys.argv[2]))))
