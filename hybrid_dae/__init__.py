"""Acausal, differentiable models of hybrid wind, PV, battery and hydrogen plants."""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# The public interface, by home module. Names load on first use, which keeps `import hybrid_dae` instant.
_EXPORTS = {
    "errors": ["Error", "InputError", "ModelError", "Notice", "SolveError"],
    "language.component": ["Component", "Option"],
    "language.declarations": ["Discrete", "Flow", "Parameter", "Port", "Potential", "Variable"],
    "language.operators": ["Constant", "der", "every", "time", "when"],
    "language.profile": ["Profile"],
    "language.system": ["System"],
    "studies.model": ["Model"],
    "studies.simulate": ["simulate"],
    "studies.result": ["Result", "integral"],
    "studies.sensitivity": ["sensitivity"],
    "studies.gradient": ["gradient"],
    "studies.steady": ["steady_state"],
    "studies.linear": ["linearize"],
    "studies.optimum": ["optimal_point"],
    "studies.control": ["optimal_control"],
    "studies.receding": ["RecedingHorizon"],
    "studies.embedding": ["as_function"],
    "studies.fit": ["fit"],
    "studies.sizing": ["size"],
    "studies.sweep": ["sweep"],
    "studies.yields": ["expected_yield"],
    "resource": ["read_load", "read_power_curve", "read_profile", "read_table", "read_weather"],
    "app.scenario": ["load_scenario"],
    "app.fmu": ["export_fmu"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hybrid_dae' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
