"""Time series that a parameter can follow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .units import to_number

Array = NDArray[np.float64]


class Profile:
    """Values at times in seconds, joined by straight lines, or held until the next if `hold` is set.

    A held profile keeps its last value; a linear one must cover the run. Values may be text with units.
    """

    def __init__(self, times: ArrayLike, values: ArrayLike, hold: bool = False) -> None:
        self.times = seconds(times, "A profile's times")
        self.values = np.array(values, dtype=object if _has_text(values) else None)
        self.hold = bool(hold)
        if self.values.shape != self.times.shape:
            raise InputError(f"A profile has {self.times.size} times but {self.values.size} values.")
        if self.values.dtype != object:
            self.values = _finite(self.values, "A profile's values")
        self.values.flags.writeable = False

    @classmethod
    def from_series(cls, series: Any, hold: bool = False) -> Profile:
        """From a pandas Series indexed by seconds, by durations, or by stamps (the first is time 0)."""
        return cls(series.index, series.to_numpy(), hold)

    def in_unit(self, unit: str, name: str) -> Profile:
        """This profile with any text among its values converted to `unit`."""
        if self.values.dtype != object:
            return self
        return Profile(self.times, [to_number(value, unit, name) for value in self.values], self.hold)

    def __call__(self, times: ArrayLike) -> Array:
        """The values at `times`; at a step, the new value."""
        at = np.asarray(times, dtype=float)
        if self.hold:
            return np.asarray(self.values[np.maximum(np.searchsorted(self.times, at, side="right") - 1, 0)])
        return np.asarray(np.interp(at, self.times, self.values))

    def __repr__(self) -> str:
        kind = "held" if self.hold else "linear"
        return f"<Profile: {self.times.size} {kind} points from {self.times[0]:g} to {self.times[-1]:g} s>"


def sampled(profiles: Sequence[Profile], times: Array) -> Array:
    """A row for each time, and a column for each profile."""
    return np.array([profile(times) for profile in profiles]).T.reshape(times.size, len(profiles))


def seconds(times: Any, what: str) -> Array:
    """Rising times as a read-only array of seconds, from numbers, text, durations or stamps."""
    if getattr(getattr(times, "dtype", None), "kind", "") == "M":
        times = times - times[0]
    if _has_text(times):
        times = [to_number(time, "s", what) for time in times]
    elif getattr(getattr(times, "dtype", None), "kind", "") == "m":
        times = np.asarray(times) / np.timedelta64(1, "s")
    result = _finite(times, what)
    if result.ndim != 1 or result.size == 0:
        raise InputError(f"{what} must be a list of times in seconds.")
    rising = result[1:] > result[:-1]
    if not rising.all():
        row = int(rising.argmin())
        raise InputError(f"{what} must rise, but {result[row + 1]:g} follows {result[row]:g}.")
    result.flags.writeable = False
    return result


def _has_text(values: Any) -> bool:
    if isinstance(values, np.ndarray) and (values.dtype.kind not in "OU" or values.ndim != 1):
        return False
    return isinstance(values, list | tuple | np.ndarray) and any(isinstance(value, str) for value in values)


def _finite(values: Any, what: str) -> Array:
    try:
        result = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers.") from None
    finite = np.isfinite(result)
    if not finite.all():
        raise InputError(f"{what} must be finite, but entry {int(finite.argmin())} is {result.flat[finite.argmin()]}.")
    return result
