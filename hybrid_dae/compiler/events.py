"""Events in terms of the states, and the comparisons that a solver must watch for them."""

from __future__ import annotations

from dataclasses import dataclass

import casadi

from ..errors import ModelError
from ..language.graph import COMPARISONS, LOGIC, SX, column, nodes
from ..language.operators import time

_SAWTEETH = {casadi.OP_FLOOR, casadi.OP_CEIL, casadi.OP_FMOD, casadi.OP_REMAINDER}
_LOGICAL = COMPARISONS | LOGIC


@dataclass(frozen=True, eq=False)
class EventRule:
    name: str
    component: str
    periodic: bool
    trigger: SX
    """A condition, or a period."""
    targets: list[int]
    """Positions in the states followed by the discrete values."""
    values: SX


def watched(events: list[EventRule], extra: list[SX], moving: SX) -> tuple[SX, SX]:
    """The comparisons inside the conditions that can change between events, and a margin that is zero as each does.

    Each is watched alone: a narrow window such as `1 < x and x < 1.001` could lie between two looks.
    """
    found = {node.element_hash(): node for node in extra}
    for event in events:
        if event.periodic:
            continue
        condition = event.trigger if event.trigger.op() in _LOGICAL else event.trigger != 0
        for node in nodes(condition):
            if node.op() in _SAWTEETH and casadi.depends_on(node, time):
                raise ModelError(f"An event of {event.component} rounds the time, so it could be missed. Use `every`.")
            if node.op() in COMPARISONS and casadi.depends_on(node, moving):
                found[node.element_hash()] = node
    ordered = (casadi.OP_LT, casadi.OP_LE)
    margins = [node.dep(1) - node.dep(0) if node.op() in ordered else node - 0.5 for node in found.values()]
    return column(found.values()), column(margins)
