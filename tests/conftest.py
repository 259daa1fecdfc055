import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from pipeline import computed

import fertility
from fertility.flows.demo import run_demo
from fertility.schemas.origins import sites
from fertility.warehouse.location import Location

_SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a missing file, library or program is a failure, and no reason to skip."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI may skip nothing. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    """No test sees the developer's warehouse, logins or Prefect server, or has a way to a provider's site."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("FERTILITY_", "PREFECT_", "HFD_", "HMD_"))]:
            patch.delenv(name)
        for site in sites().values():
            patch.setenv(f"FERTILITY_{site.prefix}_URL", "unset:")
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.setenv("DO_NOT_TRACK", "1")
        patch.setenv("FERTILITY_WAIT_SECONDS", "0.3")
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield


@pytest.fixture(scope="session")
def shared():
    if not (_SHARED / "data").is_dir():
        pytest.skip("the providers' real files are not in ../shared/data")
    return _SHARED


@pytest.fixture(scope="session")
def data(shared):
    return shared / "data"


@pytest.fixture(scope="session")
def real(data):
    """The polars tables of HFD 2022 with HMD 2024."""
    return computed(data / "hfd-2022", data / "hmd-2024")


@pytest.fixture(scope="session")
def demo_db(tmp_path_factory):
    """The demo's warehouse. Tests only read it."""
    db = tmp_path_factory.mktemp("demo") / "demo.duckdb"
    run_demo(Location.of(db), direct=True)
    return db


@pytest.fixture(scope="session")
def _first_release(tmp_path_factory):
    from hfd_files import write_release

    folder = tmp_path_factory.mktemp("first")
    fertility.refresh(write_release(folder / "2020"), db=folder / "w.duckdb", direct=True)
    return folder / "w.duckdb"


@pytest.fixture
def db(_first_release, tmp_path):
    """A small warehouse of one's own, made from `hfd_files.write_release` with its defaults."""
    return Path(shutil.copy(_first_release, tmp_path / "w.duckdb"))
