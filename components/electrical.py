"""Ideal circuit elements."""

from __future__ import annotations

from hybrid_dae.language.component import Component, Equations
from hybrid_dae.language.declarations import Parameter, Variable
from hybrid_dae.language.operators import der

from .ports import Pin


class TwoPin(Component):
    """The base of an element between two pins. A subclass adds the equation that relates `v` and `i`."""

    p = Pin("Positive pin")
    n = Pin("Negative pin")
    v = Variable("V", "Voltage of p above n")
    i = Variable("A", "Current into p")
    power = Variable("W", "Power absorbed")
    delivered_power = Variable("W", "Power delivered")

    def equations(self) -> Equations:
        yield self.v == self.p.v - self.n.v
        yield self.i == self.p.i
        yield self.p.i + self.n.i == 0
        yield self.power == self.v * self.i
        yield self.delivered_power == -self.power


class Ground(Component):
    """The node at 0 V. Every circuit needs one.

    Source: the definition of potential. Valid always.
    """

    p = Pin()

    def equations(self) -> Equations:
        yield self.p.v == 0


class Resistor(TwoPin):
    """A linear resistance. The energy balance counts it as a load.

    Source: Ohm's law. Valid at constant temperature; 0 is a short circuit.
    """

    resistance = Parameter(1.0, "ohm", "Resistance", min=0)
    power = Variable("W", "Power absorbed", role="use")

    def equations(self) -> Equations:
        yield self.v == self.resistance * self.i


class Capacitor(TwoPin):
    """A linear capacitance.

    Source: the ideal element of circuit theory. Valid for a constant capacitance; 0 is an open circuit.
    """

    capacitance = Parameter(1e-3, "F", "Capacitance", min=0)
    v = Variable("V", "Voltage of p above n", start=0.0)
    energy = Variable("J", "Energy in the field", role="store")

    def equations(self) -> Equations:
        yield self.capacitance * der(self.v) == self.i
        yield self.energy == self.capacitance * self.v**2 / 2


class Inductor(TwoPin):
    """A linear inductance.

    Source: the ideal element of circuit theory. Valid below saturation; 0 is a short circuit.
    """

    inductance = Parameter(1e-3, "H", "Inductance", min=0)
    i = Variable("A", "Current into p", start=0.0)
    energy = Variable("J", "Energy in the field", role="store")

    def equations(self) -> Equations:
        yield self.inductance * der(self.i) == self.v
        yield self.energy == self.inductance * self.i**2 / 2


class VoltageSource(TwoPin):
    """Holds p at a voltage above n.

    Source: the ideal element of circuit theory. Valid for any current, in either direction.
    """

    voltage = Parameter(1.0, "V", "Voltage of p above n")
    delivered_power = Variable("W", "Power delivered", role="source")

    def equations(self) -> Equations:
        yield self.v == self.voltage


class CurrentSource(TwoPin):
    """Delivers a current out of p.

    Source: the ideal element of circuit theory. Valid for any voltage, of either sign.
    """

    current = Parameter(1.0, "A", "Current delivered out of p")
    delivered_power = Variable("W", "Power delivered", role="source")

    def equations(self) -> Equations:
        yield self.i == -self.current
