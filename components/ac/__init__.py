"""Balanced three-phase AC, as phasors: generators, inverters, a rectifier and the network between them."""

from .inverters import GridFollowingInverter, GridFormingInverter, SolarInverter
from .machines import DoublyFedGenerator, PMGenerator
from .modes import IslandModes
from .network import ACLoad, ACSource, Transformer, VarCompensator
from .phasor import ACPin, OnACBus
from .rectifier import DiodeBridge, SixDiodesConduct, TwoDiodesConduct

__all__ = [
    "ACLoad",
    "ACPin",
    "ACSource",
    "DiodeBridge",
    "DoublyFedGenerator",
    "GridFollowingInverter",
    "GridFormingInverter",
    "IslandModes",
    "OnACBus",
    "PMGenerator",
    "SixDiodesConduct",
    "SolarInverter",
    "Transformer",
    "TwoDiodesConduct",
    "VarCompensator",
]
