"""What equations and events are written with: `time`, `der`, `Constant`, `when` and `every`."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import casadi

from ..errors import ModelError

time = casadi.SX.sym("time")
_checked: dict[int, Any] = {}


def follows_time_alone(expression: Any) -> bool:
    """Whether this is a scalar with no symbol but `time`. The latest few are remembered, for runs in a loop."""
    if not expression.is_scalar(True):
        return False
    if expression.element_hash() not in _checked:
        if not all(casadi.is_equal(symbol, time) for symbol in casadi.symvar(expression)):
            return False
        if len(_checked) > 16:
            _checked.clear()
        _checked[expression.element_hash()] = casadi.SX(expression)
    return True


@dataclass
class Recording:
    """The stand-in symbols handed out while one component's equations are read."""

    keep_units: bool
    derivatives: list[tuple[Any, Any]] = field(default_factory=list)
    """Pairs of an argument of `der` and the symbol for its derivative."""
    constants: list[tuple[Any, float, str]] = field(default_factory=list)


numbers_with_units: set[float] = set()
"""The values of constants that were made outside any equation: the unit check lets these pass."""
recording: ContextVar[Recording | None] = ContextVar("recording", default=None)


def der(expression: Any) -> Any:
    """The time derivative of any expression, inside a component's `equations`."""
    active = recording.get()
    if active is None:
        raise ModelError("der() can only be used inside a component's equations.")
    expression = casadi.SX(expression)
    if not expression.is_scalar():
        return casadi.vertcat(*(der(entry) for entry in casadi.vec(expression).elements()))
    if expression.is_constant():
        return casadi.SX(0)
    for argument, symbol in active.derivatives:
        if casadi.is_equal(argument, expression, 8):
            return symbol
    active.derivatives.append((expression, casadi.SX.sym(f"der({expression})")))
    return active.derivatives[-1][1]


def Constant(value: float, unit: str) -> Any:
    """A literal with a unit, so that the unit check can follow an equation."""
    active = recording.get()
    if active is None:
        numbers_with_units.add(value)
    if active is None or not active.keep_units:
        return value
    active.constants.append((casadi.SX.sym(f"{value:g}"), value, unit))
    return active.constants[-1][0]


@dataclass(frozen=True, eq=False)
class Event:
    """New values for discrete values or states, set on a condition or on a clock."""

    trigger: Any
    new_values: dict[str, Any]
    periodic: bool


def when(condition: Any, /, **new_values: Any) -> Event:
    """Set discrete values or states as `condition` becomes true, and at the start if it already is."""
    return Event(condition, new_values, periodic=False)


def every(period: Any, /, **new_values: Any) -> Event:
    """Set discrete values or states at the start of the run, and every `period` seconds from then on."""
    return Event(period, new_values, periodic=True)
