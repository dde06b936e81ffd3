import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public reference data that lies beside the checkout."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the reference data is not beside the checkout")
    return SHARED_DATA


@pytest.fixture(params=["idas", "compiled"])
def solver(request):
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("HYBRID_DAE_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"skipped where nothing may be: {report.longrepr}"
    return report
