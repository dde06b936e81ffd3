"""A step into a ladder of resistors and capacitors, from its description to the result."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from . import ngspice, report
from .measure import Timing, Work, measure

RESISTANCE, CAPACITANCE = 1.0, 1e-3
TIMES = np.linspace(0, 1, 101)
PROBES = [1, 10, 50]
"""The sections whose voltage is read."""

MODELICA = """
connector Pin Real v; flow Real i; end Pin;
partial model TwoPin Pin p; Pin n; Real v; Real i; equation v = p.v - n.v; i = p.i; 0 = p.i + n.i; end TwoPin;
model Resistor extends TwoPin; parameter Real R; equation v = R * i; end Resistor;
model Capacitor extends TwoPin(v(start = 0, fixed = true)); parameter Real C; equation C * der(v) = i; end Capacitor;
model Source extends TwoPin; equation v = 1; end Source;
model Ground Pin p; equation p.v = 0; end Ground;
"""


def _wires(sections: int) -> list[tuple[str, str]]:
    wires = [("source.n", "ground.p")]
    for k in range(1, sections + 1):
        wires += [(f"c{k - 1}.p" if k > 1 else "source.p", f"r{k}.p"), (f"r{k}.n", f"c{k}.p"), (f"c{k}.n", "ground.p")]
    return wires


def ours(sections: int) -> Any:
    from hybrid_dae.components import Capacitor, Ground, Resistor, VoltageSource

    import hybrid_dae as hd

    system = hd.System(source=VoltageSource(voltage=1), ground=Ground())
    for k in range(1, sections + 1):
        system.add(**{f"r{k}": Resistor(resistance=RESISTANCE), f"c{k}": Capacitor(capacitance=CAPACITANCE)})
    for wire in _wires(sections):
        system.connect(*wire)
    result = hd.simulate(system, TIMES, rtol=1e-6)
    return [result[f"c{k}.v"] for k in PROBES]


def with_rumoca(sections: int) -> Any:
    import rumoca

    parts = [f"Resistor r{k}(R = {RESISTANCE}); Capacitor c{k}(C = {CAPACITANCE});" for k in range(1, sections + 1)]
    wires = [f"connect({one}, {other});" for one, other in _wires(sections)]
    lines = [MODELICA, "model Ladder Source source; Ground ground;", *parts, "equation", *wires, "end Ladder;"]
    model = rumoca.Session().loads("\n".join(lines), model="Ladder")
    result = model.simulate(TIMES[-1], dt=TIMES[1], config=rumoca.SimConfig(solver="bdf", rtol=1e-6, atol=1e-8))
    return [result[f"c{k}.v"] for k in PROBES]


def with_ngspice(sections: int) -> Any:
    ngspice.require()
    parts = [f"R{k} n{k - 1} n{k} {RESISTANCE}\nC{k} n{k} 0 {CAPACITANCE} ic=0" for k in range(1, sections + 1)]
    return ngspice.transient("\n".join(["V1 n0 0 1", *parts]), TIMES, [f"n{k}" for k in PROBES])


def after_imports(solve: Callable[[int], Any], sections: int) -> Work:
    solve(120)  # loads the tool's libraries, and is too small to leave anything else that the real ladder can use
    return functools.partial(solve, sections)


def error(answer: Any, sections: int) -> float:
    """In volts, against the sum of the ladder's modes."""
    angles = np.pi * (2 * np.arange(sections) + 1) / (2 * sections + 1)
    rates = 4 * np.sin(angles / 2) ** 2 / (RESISTANCE * CAPACITANCE)
    weights = 2 / (2 * sections + 1) / np.tan(angles / 2)
    exact = 1 - (weights * np.sin(np.outer(PROBES, angles))) @ np.exp(-np.outer(rates, TIMES))
    return float(np.abs(np.array(answer) - exact).max())


def _best_of_two(label: str, solve: Callable[[int], Any], sections: int) -> Timing:
    """Each in a new process: a repeat in the same one could find the structure analysed already."""
    once = functools.partial(measure, f"{label}, {sections} sections", after_imports, solve, sections, repeats=0)
    first = once()
    best = first if first.failure else min(first, once(), key=lambda timing: timing.warm)
    return report.trusted(best, functools.partial(error, sections=sections), 1e-2)


def run() -> None:
    print("Describe, compile, solve at rtol 1e-6, read 101 points. Warm: libraries loaded. Error: in V, of a 1 V step.")
    small, large = (_best_of_two("hybrid-dae", ours, sections) for sections in (1000, 10_000))
    report.require(small, large)
    modelica = _best_of_two("rumoca", with_rumoca, 1000)
    report.table([small, modelica, _best_of_two("ngspice", with_ngspice, 1000)], lambda answer: error(answer, 1000))
    report.table([large, _best_of_two("ngspice", with_ngspice, 10_000)], lambda answer: error(answer, 10_000))
    report.accuracy("RC ladder, error", max(error(small.answer, 1000), error(large.answer, 10_000)), 1e-5)
    report.target("RC ladder, speed over rumoca's", modelica.warm / small.warm, " times", least=10)
    report.target("RC ladder, time for 10,000 sections over 1000", large.warm / small.warm, " times", most=12)
