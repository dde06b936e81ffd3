"""The three-phase diode bridge, averaged over a cycle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import casadi

from hybrid_dae.language.component import Equations, Option
from hybrid_dae.language.declarations import Parameter, Variable
from hybrid_dae.language.operators import Constant

from ..electrical import TwoPin
from .phasor import PHASES, OnACBus, current_into, voltage_at

_FUNDAMENTAL = math.sqrt(6) / math.pi
"""RMS fundamental of a phase current over the DC current."""


@dataclass(frozen=True)
class TwoDiodesConduct:
    """At any instant the current passes one upper and one lower diode."""

    def count(self) -> int:
        return 2


@dataclass(frozen=True)
class SixDiodesConduct(TwoDiodesConduct):
    """Cherif and Belhadj's equation 4, for reproducing their tables. It overstates the loss threefold."""

    def count(self) -> int:
        return 6


class DiodeBridge(TwoPin, OnACBus):
    """A six-pulse rectifier with a smooth DC current, which it draws in phase with the voltage.

    Source: Cherif and Belhadj, equations 5 to 7, whose diodes are the defaults. Valid for changes slower than a few
    cycles and a small commutation overlap; harmonics are left out. A leakage fixes the voltage while it blocks.
    """

    diode_drop = Parameter(0.8, "V", "Threshold voltage of one diode", min=0)
    diode_resistance = Parameter(0.02, "ohm", "Slope resistance of one diode", min=0)
    off_resistance = Parameter(1e6, "ohm", "Resistance while it blocks", min=1)
    losses = Option(TwoDiodesConduct(), "How many diodes are taken to carry the current")
    bias = Variable(
        "A", "Place on the diodes' curve: the current, or below 0 the blocked volts over 1 ohm", start=1.0, nominal=1.0
    )
    current = Variable("A", "DC current delivered")
    ideal_voltage = Variable("V", "Rectified voltage before the diodes' drop")
    conduction_loss = Variable("W", "Heat in the diodes", role="loss")

    def equations(self) -> Equations:
        voltage, count = voltage_at(self.ac), self.losses.count()
        # Near 0 V the direction of the voltage fades out, and the DC current freewheels through the bridge.
        direction = voltage * (1 / casadi.sqrt(voltage.squared() + Constant(0.1, "V") ** 2))
        forward, blocked = casadi.fmax(self.bias, 0), casadi.fmin(self.bias, 0) * Constant(1.0, "ohm")
        drop = count * (self.diode_drop + self.diode_resistance * forward) + blocked
        # The reverse current keeps the curve's corner away from 0 A, where a converter behind the bridge comes to rest.
        yield self.current == forward + blocked / self.off_resistance - Constant(1e-4, "A")
        yield self.i == -self.current
        yield from current_into(self.ac).equals(direction * (_FUNDAMENTAL * self.current))
        yield self.ideal_voltage == PHASES * _FUNDAMENTAL * (voltage * direction.conjugate()).re
        yield self.v == self.ideal_voltage - drop
        yield self.conduction_loss == drop * self.current
