import json
import sys

import pytest

from hybrid_dae.app.cli import main


@pytest.fixture
def study(monkeypatch, capsys):
    """The JSON summary of one study of a bundled scenario."""

    def run(scenario, name):
        monkeypatch.setattr(sys, "argv", ["hybrid-dae", "run", scenario, "--study", name, "--json"])
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run
