"""Whole commands, from the start of the process to its end."""

from __future__ import annotations

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

from . import report
from .measure import Work, measure

PROGRAM = str(Path(sysconfig.get_path("scripts"), "hybrid-dae"))
SPEED_AT_2_OHM = 94.9928
"""The steady speed in rad/s, by SciPy from Yang and Aydin's equations, at which the windmill's load step ends."""


def command(*words: str) -> Work:
    return lambda: subprocess.run(words, stdout=subprocess.PIPE, check=True, text=True).stdout


def run() -> None:
    print("Each repeat is a new process; the warm ones find the compilation cache filled.")
    usage = measure("hybrid-dae --help", command, PROGRAM, "--help")
    windmill = measure("hybrid-dae run windmill --json", command, PROGRAM, "run", "windmill", "--json")
    floor = measure("python, importing NumPy and CasADi", command, sys.executable, "-c", "import numpy, casadi")
    report.require(usage, windmill)
    report.table([floor, usage, windmill])
    speed = json.loads(windmill.answer)["final_speed_rad_s"]
    report.accuracy("run windmill, error of the final speed", abs(speed / SPEED_AT_2_OHM - 1), 1e-5)
    report.target("--help", usage.warm, " s", most=0.3)
    report.target("run windmill --json", windmill.warm, " s", most=1.5)
