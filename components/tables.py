"""Tables of points as expressions."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from hybrid_dae.errors import InputError

from .smooth import clip

Points = tuple[float, ...]


def checked_points(
    owner: str, x_name: str, xs: Iterable[float], y_name: str, ys: Iterable[float]
) -> tuple[Points, Points]:
    """Both columns as tuples of finite numbers, the first rising."""
    try:
        first, second = tuple(map(float, xs)), tuple(map(float, ys))
    except (TypeError, ValueError):
        raise InputError(f"{owner}: {x_name} and {y_name} must be lists of numbers.") from None
    if len(first) != len(second) or len(first) < 2:
        raise InputError(f"{owner} has {len(first)} {x_name} and {len(second)} {y_name}; give two or more pairs.")
    if not all(map(math.isfinite, first + second)):
        raise InputError(f"{owner}: {x_name} and {y_name} must all be finite.")
    for before, after in pairwise(first):
        if after <= before:
            raise InputError(f"{owner}: {x_name} must rise, but {after:g} follows {before:g}.")
    return first, second


def interpolate(x: Any, xs: Sequence[float], ys: Sequence[float]) -> Any:
    """Straight lines between the points, and the end values beyond them."""
    total = ys[0]
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
        total = total + (y1 - y0) / (x1 - x0) * (clip(x, x0, x1) - x0)
    return total


def area_under(x: Any, xs: Sequence[float], ys: Sequence[float]) -> Any:
    """The integral of `interpolate` from the first point to an `x` within the table."""
    total: Any = 0.0
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
        covered = clip(x, x0, x1) - x0
        total = total + covered * (y0 + (y1 - y0) / (x1 - x0) * covered / 2)
    return total
