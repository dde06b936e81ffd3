"""Photovoltaics: arrays, the light and heat on them, and their trackers."""

from .array import PVArray
from .laws import BlockingDiode, DeSotoLaw, FixedShuntLaw, NoBlockingDiode
from .noon import NoonPlane, PanelRows
from .plane import HayDaviesSky, IsotropicSky, TiltedPlane
from .power_models import FillFactorArray, LinearPVArray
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
    "FillFactorArray",
    "FixedShuntLaw",
    "HayDaviesSky",
    "IsotropicSky",
    "LinearPVArray",
    "NoBlockingDiode",
    "NoctHeating",
    "NoonPlane",
    "PVArray",
    "PVRatings",
    "PanelRows",
    "RegressionHeating",
    "TiltedPlane",
]
