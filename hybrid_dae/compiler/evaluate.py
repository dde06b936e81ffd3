"""Call CasADi functions on NumPy arrays without the cost of converting to and from its own matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..language.profile import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_ROWS_A_CALL = 1024


def evaluate(function: Any, *arguments: Any, stats: dict[str, Any] | None = None) -> list[Array]:
    """The nonzeros of each output. `stats` is filled with the function's statistics, also if it fails."""
    buffer, call = function.buffer()
    held = [np.ascontiguousarray(argument, dtype=float).reshape(-1) for argument in arguments]
    results = [np.empty(function.nnz_out(position)) for position in range(function.n_out())]
    for position, argument in enumerate(held):
        if argument.size:
            buffer.set_arg(position, argument.data)
    for position, result in enumerate(results):
        if result.size:
            buffer.set_res(position, result.data)
    try:
        call()
    finally:
        if stats is not None:
            stats.update(buffer.stats())
    if buffer.ret():
        raise RuntimeError(f"CasADi could not evaluate {function.name()}.")
    return results


def evaluate_rows(function: Any, count: int, *arguments: Array) -> Array:
    """The first output, for each row of the two-dimensional arguments. The others are the same for all rows."""
    results = np.empty((count, function.nnz_out(0)))
    size = min(count, _ROWS_A_CALL)
    if size:
        maps = vars(function).setdefault("_maps", {})
        mapped = maps[size] if size in maps else maps.setdefault(size, function.map(size))
        tiled = [argument if argument.ndim == 2 else np.tile(argument, size) for argument in arguments]
        for start in (*range(0, count - size, size), count - size):
            rows = slice(start, start + size)
            results[rows].reshape(-1)[:] = evaluate(
                mapped, *(part[rows] if part.ndim == 2 else part for part in tiled)
            )[0]
    return results
