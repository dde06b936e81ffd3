"""The CEC module table that pvlib ships."""

from __future__ import annotations

import csv
import functools
import importlib.util
from pathlib import Path

from hybrid_dae.errors import InputError, unknown_name

from .laws import REFERENCE_TEMPERATURE, VOLTS_PER_KELVIN

_AS_IN_PVLIB = str.maketrans(dict.fromkeys(' -.()[]:+/",', "_"))
_HEADER_LINES = 3


@functools.cache
def _table() -> tuple[list[str], dict[str, list[str]]]:
    """The columns, and the rows by name. Importing pvlib to read them would take a second."""
    package = importlib.util.find_spec("pvlib")
    files = sorted(Path(package.origin).parent.glob("data/*cec-modules*.csv")) if package and package.origin else []
    if not files:
        raise InputError("The CEC module table was not found: it comes with pvlib, so install or reinstall pvlib.")
    with files[-1].open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))
    return rows[0], {row[0].translate(_AS_IN_PVLIB): row for row in rows[_HEADER_LINES:]}


def cec_parameters(name: str) -> dict[str, float]:
    """The single-diode parameters of a module, by pvlib's name for it or the table's own."""
    columns, rows = _table()
    key = str(name).translate(_AS_IN_PVLIB)
    if key not in rows:
        alike = [known for known in rows if key.lower() in known.lower()]
        alike = alike or [known for known in rows if known[:3].lower() == key[:3].lower()]
        raise unknown_name("CEC module", name, alike or rows)
    row = dict(zip(columns, rows[key], strict=True))
    cells = float(row["N_s"])
    return {
        "cells": cells,
        "module_area": float(row["A_c"]),
        "photocurrent": float(row["I_L_ref"]),
        "saturation_current": float(row["I_o_ref"]),
        "ideality": float(row["a_ref"]) / (cells * VOLTS_PER_KELVIN * REFERENCE_TEMPERATURE),
        "series_resistance": float(row["R_s"]),
        "shunt_resistance": float(row["R_sh_ref"]),
        "current_coefficient": float(row["alpha_sc"]) * (1 - float(row["Adjust"]) / 100),
    }
