import json
import sys
from dataclasses import dataclass

import pytest

from hybrid_dae.app.cli import main

# 10 V charges 1 F through 2 ohm from 0 V: v = 10 (1 - exp(-t/2)).
CIRCUIT = """\
format = 1
title = "A capacitor on a source"
connections = [["source.p", "resistor.p"], ["resistor.n", "capacitor.p"], ["capacitor.n", "source.n", "ground.p"]]

[components]
source = { type = "VoltageSource", voltage = 10 }
resistor = { type = "Resistor", resistance = 2 }
capacitor = { type = "Capacitor", capacitance = 1 }
ground = { type = "Ground" }
"""
CHARGE = """
[studies.charge]
kind = "simulate"
duration = 4
points = 41
solver = "idas"
rtol = 1e-8
initial."capacitor.v" = 0
summary.voltage = "final(capacitor.v)"
"""


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hybrid-dae", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit:
            main()
        return Outcome(exit.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def circuit(tmp_path):
    """Writes the circuit, with more text after it, and gives its path."""

    def write(more="", *, charge=True, name="circuit.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(CIRCUIT + (CHARGE if charge else "") + more, encoding="utf-8")
        return path

    return write
