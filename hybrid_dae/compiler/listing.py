"""The reduced DAE as lines to read."""

from __future__ import annotations

import casadi

from ..language.graph import SX
from ..language.printing import Printer
from .dae import Dae


def reduced_equations(dae: Dae, latex: bool) -> list[str]:
    """The assignments that the derivatives and residuals need, in order, then the residuals."""
    names = {symbol.element_hash(): dae.equations.name(at) for at, symbol in enumerate(dae.symbols.elements())}
    for symbols, labels in ((dae.p, dae.parameters), (dae.u, dae.inputs), (dae.d, dae.discretes)):
        names |= {symbol.element_hash(): label for symbol, label in zip(symbols.elements(), labels, strict=True)}
    show = Printer(latex, lambda symbol: names.get(symbol.element_hash(), "time"))
    explicit, formulas, residuals = dae.solved.steps
    assignments = {dae.equations.name(at): formula for at, formula in zip(explicit, formulas.elements(), strict=True)}

    def used_by(expression: SX) -> list[str]:
        return [show.name_of(symbol) for symbol in casadi.symvar(expression)]

    needed, pending = set(), [f"der({state})" for state in dae.states] + used_by(residuals)
    while pending:
        if (name := pending.pop()) in assignments and name not in needed:
            needed.add(name)
            pending += used_by(assignments[name])
    equals = "&=" if latex else "="
    lines = [f"{show.name(name)} {equals} {show(formula)}" for name, formula in assignments.items() if name in needed]
    return lines + [f"0 {equals} {show(residual)}" for residual in residuals.elements()]
