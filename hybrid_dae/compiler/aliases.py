"""Merge variables that are equal, opposite or zero."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..language.declarations import Flow, Potential
from ..language.profile import Array
from ..language.tracing import Template
from .evaluate import Indices
from .flatten import Flat, Origin

# How much a variable deserves to be a state, and to lend its name to its aliases.
PORT_MEMBER, PLAIN, DIFFERENTIATED, RESET = range(4)


@dataclass(frozen=True)
class Aliases:
    """Each flat variable is `sign` times the kept variable `target`; a sign of 0 makes it zero."""

    target: Indices
    sign: Array
    kept: Indices
    """The flat variable that names each kept one."""
    standing: Indices
    """Of each flat variable."""
    sums: list[tuple[dict[int, float], Origin]]
    """The constant sums that remain, over kept variables."""


def no_aliases(flat: Flat) -> Aliases:
    every = np.arange(len(flat.variables))
    return Aliases(every, np.ones(every.size), every, _standing(flat), flat.sums)


def eliminate_aliases(flat: Flat) -> Aliases:
    zero = len(flat.variables)
    parent, sign = list(range(zero + 1)), [1.0] * (zero + 1)

    def root(variable: int) -> int:
        path = []
        while parent[variable] != variable:
            path.append(variable)
            variable = parent[variable]
        for step in reversed(path[:-1]):
            sign[step] *= sign[parent[step]]
            parent[step] = variable
        return variable

    def simplified(terms: dict[int, float]) -> dict[int, float]:
        merged: dict[int, float] = {}
        for variable, factor in terms.items():
            top = root(variable)
            merged[top] = merged.get(top, 0.0) + factor * sign[variable]
        return {top: factor for top, factor in merged.items() if factor and top != zero}

    remaining = dict(enumerate(flat.sums))
    watchers: dict[int, list[int]] = defaultdict(list)
    # Short sums go first, so that a long one is seldom read twice.
    pending = sorted(remaining, key=lambda row: -len(remaining[row][0]))
    waiting = set(pending)
    while pending:
        row = pending.pop()
        waiting.remove(row)
        terms = simplified(remaining[row][0])
        if len(terms) == 1:
            terms[zero] = next(iter(terms.values()))
        if len(terms) != 2 or len({abs(factor) for factor in terms.values()}) != 1:
            for variable in terms:
                watchers[variable].append(row)
            continue
        gone, stays = sorted(terms, key=lambda top: (top == zero, len(watchers.get(top, ()))))
        parent[gone], sign[gone] = stays, -terms[stays] / terms[gone]
        del remaining[row]
        woken = {other for other in watchers.pop(gone, ()) if other in remaining} - waiting
        pending[:0] = woken
        waiting |= woken

    roots = np.array([root(variable) for variable in range(zero)], dtype=np.intp)
    signs = np.where(roots == zero, 0.0, sign[:zero])
    standing = _standing(flat)
    by_merit = np.argsort(-standing, kind="stable")
    classes, first = np.unique(roots[by_merit], return_index=True)
    kept = np.sort(by_merit[first[classes != zero]])
    position, flip = np.zeros(zero + 1, dtype=np.intp), np.ones(zero + 1)
    position[roots[kept]], flip[roots[kept]] = np.arange(kept.size), signs[kept]
    positions, flips = position.tolist(), flip.tolist()
    sums = [
        ({positions[top]: factor * flips[top] for top, factor in simplified(terms).items()}, origin)
        for terms, origin in remaining.values()
    ]
    return Aliases(position[roots], signs * flip[roots], kept, standing, sums)


def _standing(flat: Flat) -> Indices:
    by_template = {template: _template_standing(template) for template in flat.general_rows}
    return np.array([rank for part in flat.parts for rank in by_template[part.template]], dtype=np.intp)


def _template_standing(template: Template) -> list[int]:
    differentiated = set(template.function.jac_sparsity(0, 1).get_col())
    reset = {name for event in template.events for name in event.new_values}
    ranks = []
    for at, (name, variable) in enumerate(template.variables.items()):
        ordinary = PORT_MEMBER if isinstance(variable, Flow | Potential) else PLAIN
        ranks.append(RESET if name in reset else DIFFERENTIATED if at in differentiated else ordinary)
    return ranks
