"""One analysed structure, with the DAE for each arrangement of its slots."""

from __future__ import annotations

import contextlib
import dataclasses
import gc
from collections import OrderedDict
from collections.abc import Hashable, Iterator

import casadi
import numpy as np

from ..errors import ModelError
from ..language.graph import SX, pick
from ..language.profile import Array
from .aliases import eliminate_aliases
from .dae import Dae
from .diagnostics import diagnose
from .equations import Structure
from .evaluate import evaluate
from .flatten import Survey, flatten
from .index import Singular
from .reduction import Reduction

_MOST_KEPT = 32


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes many objects that all live on, and Python's collector would walk them again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Variants:
    @_without_collection()
    def __init__(self, found: Survey) -> None:
        self.flat = flatten(found)
        self.aliases = eliminate_aliases(self.flat)
        self._daes: dict[Structure, Dae] = {}

    def dae(self, structure: Structure, numbers: Array, free: frozenset[int]) -> tuple[Dae, Array]:
        """The DAE that holds for these numbers in the slots, and its `p`. Slots in `free` stay symbolic."""
        while True:
            if structure not in self._daes:
                self._daes[structure] = self._compile(structure)
            dae = self._daes[structure]
            slots = dae.equations.constant_slots
            p = np.concatenate([numbers[slots], *(formula.numbers for _, formula in structure.formulas)])
            culprits = {int(slots[at]) for at in _vanishing(dae, p) if at < slots.size} - free
            if not culprits:
                return dae, p
            folded = sorted([*structure.folded, *((at, float(numbers[at])) for at in culprits)])
            structure = dataclasses.replace(structure, folded=tuple(folded))

    @_without_collection()
    def _compile(self, structure: Structure) -> Dae:
        try:
            reduction = Reduction(self.flat, self.aliases, structure)
            dae = Dae(reduction, reduction.select(None))
        except Singular:
            raise diagnose(self.flat, structure) from None
        if casadi.Function("dae", dae.arguments, [dae.ode, dae.alg], {"allow_free": True}).has_free():
            raise ModelError("A derivative appears only inside a comparison. Give it a variable of its own.")
        return dae


_recent: OrderedDict[Hashable, Variants] = OrderedDict()


def variants_of(found: Survey) -> Variants:
    """Systems of equal structure share their analysis."""
    variants = _recent.pop(found.key, None) or Variants(found)
    _recent[found.key] = variants
    if len(_recent) > _MOST_KEPT:
        _recent.popitem(last=False)
    return variants


def _vanishing(dae: Dae, p: Array) -> list[int]:
    """The entries of `p` that make a factor vanish which the sorting relies on."""
    steady = dae.cached("steady factors", lambda: casadi.Function("factors", [dae.p], [dae.solved.steady_factors]))
    zeros = np.flatnonzero(p == 0)
    culprits = dae.cached(("vanishing", zeros.tobytes()), lambda: _removed_by(dae, zeros.tolist()))
    vanished = np.flatnonzero(evaluate(steady, p)[0] == 0)
    if vanished.size:
        used = dae.cached(
            ("factors of", vanished.tobytes()), lambda: _used_in(pick(dae.solved.steady_factors, vanished), dae.p)
        )
        culprits = culprits + ([at for at in used if p[at] == 0] or used)
    return culprits


def _removed_by(dae: Dae, zeros: list[int]) -> list[int]:
    factors = dae.solved.moving_factors
    if not zeros or not factors.numel():
        return []
    left = casadi.substitute(factors, pick(dae.p, zeros), casadi.SX.zeros(len(zeros)))
    gone = pick(factors, [at for at, factor in enumerate(left.elements()) if factor.is_zero()])
    return [zeros[at] for at in _used_in(gone, pick(dae.p, zeros))]


def _used_in(expressions: SX, symbols: SX) -> list[int]:
    return np.flatnonzero(casadi.which_depends(expressions, symbols, 1, False)).tolist() if expressions.numel() else []
