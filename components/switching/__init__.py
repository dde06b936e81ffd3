"""Switched power electronics: devices, and the clocked controls that drive them."""

from .controls import PWM, PerturbAndObserve
from .devices import IGBT, Diode

__all__ = ["IGBT", "PWM", "Diode", "PerturbAndObserve"]
