"""The component library."""

from . import ac, pv, switching
from .ac import *  # noqa: F403
from .converter_laws import CherifBelhadjLosses, ContinuousConduction, DeviceLosses, DiodeConduction
from .converters import BoostConverter, BuckConverter
from .electrical import Capacitor, CurrentSource, Ground, Inductor, Resistor, TwoPin, VoltageSource
from .generator import DCGenerator
from .mechanical import Gearbox, Inertia, ShaftLoad, SpeedSource, TorqueSource
from .ports import GasPort, HeatPort, Pin, Shaft
from .pv import *  # noqa: F403
from .rotor_curves import ExponentialCp, ParabolicCp, RotorCurve, TorquePolynomial
from .site import Site
from .switching import *  # noqa: F403
from .thermal import FixedTemperature, ThermalConductor, ThermalMass
from .wind import Aeroturbine, PowerCurve, PowerCurveTurbine

__all__ = [
    "Aeroturbine",
    "BoostConverter",
    "BuckConverter",
    "Capacitor",
    "CherifBelhadjLosses",
    "ContinuousConduction",
    "CurrentSource",
    "DCGenerator",
    "DeviceLosses",
    "DiodeConduction",
    "ExponentialCp",
    "FixedTemperature",
    "GasPort",
    "Gearbox",
    "Ground",
    "HeatPort",
    "Inductor",
    "Inertia",
    "ParabolicCp",
    "Pin",
    "PowerCurve",
    "PowerCurveTurbine",
    "Resistor",
    "RotorCurve",
    "Shaft",
    "ShaftLoad",
    "Site",
    "SpeedSource",
    "ThermalConductor",
    "ThermalMass",
    "TorquePolynomial",
    "TorqueSource",
    "TwoPin",
    "VoltageSource",
]
__all__ += ac.__all__
__all__ += pv.__all__
__all__ += switching.__all__
