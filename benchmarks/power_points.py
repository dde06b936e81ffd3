"""100,000 maximum power points of one module, beside pvlib."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import report
from .measure import Work, measure

MODULE = "Mitsubishi_Electric_PV_MLU255HC"
COUNT = 100_000


def conditions() -> tuple[Any, Any]:
    """Irradiance in W/m² and cell temperature in °C."""
    random = np.random.default_rng(0)
    return random.uniform(10, 1200, COUNT), random.uniform(-20, 75, COUNT)


def ours() -> Work:
    from hybrid_dae.components import PVArray

    array, (light, celsius) = PVArray.from_cec(MODULE), conditions()
    kelvin = celsius + 273.15

    def work() -> Any:
        point = array.max_power_point(light, kelvin)
        return point.power, point.voltage, point.current

    return work


def cec_coefficients() -> list[float]:
    from pvlib import pvsystem

    module = pvsystem.retrieve_sam("CECMod")[MODULE]
    return [float(module[key]) for key in ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")]


def pvlib_newton() -> Work:
    from pvlib import pvsystem

    coefficients, (light, celsius) = cec_coefficients(), conditions()

    def work() -> Any:
        point = pvsystem.max_power_point(*pvsystem.calcparams_cec(light, celsius, *coefficients), method="newton")
        return point["p_mp"], point["v_mp"], point["i_mp"]

    return work


def reference() -> Any:
    """Bisection on dP/dV = 0, down to the last bit, on pvlib's single-diode parameters."""
    from pvlib import pvsystem

    light, dark, series, shunt, thermal = pvsystem.calcparams_cec(*conditions(), *cec_coefficients())
    diode, width = np.zeros(COUNT), thermal * np.log1p(light / dark)
    for _ in range(60):
        width = width / 2
        trial = diode + width
        current = light - dark * np.expm1(trial / thermal) - trial / shunt
        conductance = dark / thermal * np.exp(trial / thermal) + 1 / shunt
        voltage = trial - series * current
        diode = np.where((1 + series * conductance) * current > conductance * voltage, trial, diode)
    return np.array([voltage * current, voltage, current])


def run() -> None:
    print("From irradiance and temperature to power, voltage and current. Error: the largest, against bisection.")
    exact = reference()

    def error(answer: Any) -> float:
        return float(np.abs(np.array(answer) / exact - 1).max())

    own = measure("hybrid-dae", ours)
    peer = report.trusted(measure("pvlib, Newton", pvlib_newton), error, 1e-6)
    report.require(own)
    report.table([own, peer], error)
    report.accuracy("maximum power points, error", error(own.answer), 1e-12)
    report.target("maximum power points, speed over pvlib's", peer.warm / own.warm, " times", least=5)
