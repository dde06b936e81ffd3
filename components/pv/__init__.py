"""Photovoltaics: arrays, the light and heat on them, and their trackers."""

from .array import PVArray
from .laws import BlockingDiode, DeSotoLaw, FixedShuntLaw, NoBlockingDiode
from .plane import HayDaviesSky, IsotropicSky, TiltedPlane
from .ratings import PVRatings
from .temperature import CellTemperature, FaimanHeating, NoctHeating, RegressionHeating
from .tracker import ArrayTracker, BuckArrayTracker

__all__ = [
    "ArrayTracker",
    "BlockingDiode",
    "BuckArrayTracker",
    "CellTemperature",
    "DeSotoLaw",
    "FaimanHeating",
    "FixedShuntLaw",
    "HayDaviesSky",
    "IsotropicSky",
    "NoBlockingDiode",
    "NoctHeating",
    "PVArray",
    "PVRatings",
    "RegressionHeating",
    "TiltedPlane",
]
