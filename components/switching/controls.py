"""Controls that work on a clock."""

from __future__ import annotations

import casadi

from hybrid_dae.language.component import Component, Equations, Events
from hybrid_dae.language.declarations import Discrete, Parameter, Variable
from hybrid_dae.language.operators import der, every, when

from ..smooth import clip


class PWM(Component):
    """A pulse-width modulator: its gate turns on as each period begins, and off when a sawtooth passes the duty.

    Source: trailing-edge modulation (Erickson and Maksimović 2001). Valid for a constant frequency and any duty,
    which may follow a controller. Every edge is an event.
    """

    duty = Parameter(0.5, "", "Share of each period for which the gate is on", min=0, max=1)
    frequency = Parameter(10e3, "Hz", "Switching frequency", min=1e-6)
    sawtooth = Variable("", "Share of the period that has passed", start=0.0, nominal=1.0)
    gate = Discrete(0, "1 on, 0 off")

    def equations(self) -> Equations:
        yield der(self.sawtooth) == self.frequency

    def events(self) -> Events:
        yield every(1 / self.frequency, sawtooth=0, gate=self.duty > 0)
        # At full duty the turn-off would race the next turn-on, and could win by a rounding error.
        yield when(casadi.logic_and(self.sawtooth > self.duty, self.duty < 1 - 1e-9), gate=0)


class PerturbAndObserve(Component):
    """A sampled tracker: it steps a converter's duty, and turns round whenever the power has fallen.

    With no power at all it raises the duty, which loads the array; at a limit of the duty it turns back. Give `duty`
    a start value. Source: Femia and others (2005). Valid when the converter settles within a period. It ends up
    stepping round the nearest peak, which on a shaded string need not be the highest.
    """

    power = Parameter(0.0, "W", "Measured power of the array")
    period = Parameter(0.02, "s", "Time between samples", min=1e-9)
    step = Parameter(0.01, "", "Change of the duty at each sample", min=0, max=1)
    max_duty = Parameter(0.95, "", "Largest duty", min=0, max=1)
    least_power = Parameter(0.01, "W", "Power below which the array counts as open", min=0)
    duty = Discrete(0.5, "Duty for the converter")
    direction = Discrete(1, "Sign of the last step")
    last_power = Discrete(0, "Power at the last sample", unit="W")

    def events(self) -> Events:
        onward = casadi.if_else(self.power < self.last_power, -self.direction, self.direction)
        loading = casadi.logic_or(self.power < self.least_power, self.duty <= 0)
        direction = casadi.if_else(self.duty >= self.max_duty, -1, casadi.if_else(loading, 1, onward))
        duty = clip(self.duty + direction * self.step, 0, self.max_duty)
        yield every(self.period, duty=duty, direction=direction, last_power=self.power)
