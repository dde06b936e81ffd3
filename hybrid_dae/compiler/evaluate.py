"""Call CasADi functions on NumPy arrays without the cost of converting to and from its own matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..language.profile import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def evaluate(function: Any, *arguments: Any) -> list[Array]:
    """The nonzeros of each output."""
    buffer, call = function.buffer()
    held = [np.ascontiguousarray(argument, dtype=float).reshape(-1) for argument in arguments]
    results = [np.empty(function.nnz_out(position)) for position in range(function.n_out())]
    for position, argument in enumerate(held):
        if argument.size:
            buffer.set_arg(position, memoryview(argument))
    for position, result in enumerate(results):
        if result.size:
            buffer.set_res(position, memoryview(result))
    call()
    if buffer.ret():
        raise RuntimeError(f"CasADi could not evaluate {function.name()}.")
    return results


def evaluate_rows(function: Any, count: int, *arguments: Array) -> Array:
    """The first output, for each row of the two-dimensional arguments. The others are the same for all rows."""
    if count == 0:
        return np.empty((0, function.nnz_out(0)))
    maps = vars(function).setdefault("_maps", {})
    key = (count, *(argument.ndim for argument in arguments))
    if key not in maps:
        if len(maps) > 8:
            maps.clear()
        shared = [position for position, argument in enumerate(arguments) if argument.ndim < 2]
        maps[key] = function.map("rows", "serial", count, shared, [])
    return evaluate(maps[key], *arguments)[0].reshape(count, -1)
