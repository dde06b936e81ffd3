import json
import subprocess
import sys

import pytest

YEARS_OF_SUN_AND_WIND = [
    "tmy3_sand_point_703165TY.csv",
    "tmy2_miami_12839.tm2",
    "epw_boulder.epw",
    "epw_essen_latin1.epw",
    "pvgis_tmy_45N_8E.epw",
    "pvgis_tmy_45N_8E.csv",
    "pvgis_tmy_45N_8E.json",
    "nsrdb_psm3_golden_2012_60min.csv",
    "nsrdb_psm4_amarillo_2012_60min_utc.csv",
    "nsrdb_psm4_colorado_2023_30min.csv",
    "nasa_power_bhubaneswar_2025_utc.csv",
    "open_meteo_denmark_solar_resaved.csv",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", YEARS_OF_SUN_AND_WIND)
def test_the_hybrid_plant_closes_its_balance_on_every_year(name, shared_data):
    path = shared_data / "weather" / name
    command = [sys.executable, "-c", "from hybrid_dae.app.cli import main; main()"]
    run = subprocess.run(
        [*command, "run", "hybrid-year", "--json", "--weather", path], capture_output=True, timeout=300
    )
    assert run.returncode == 0, run.stderr.decode()
    summary = json.loads(run.stdout)
    energy = summary["energy_kwh"]
    assert summary["hours"] == (8808 if "open_meteo" in name else 8760)
    assert abs(summary["balance_error"]) < 1e-4
    assert energy["served"] + energy["unserved"] == pytest.approx(energy["demand"], rel=1e-5)
    assert energy["wind"] > 0 and energy["pv"] > 0
