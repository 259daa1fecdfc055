import pytest
from district_files import district_warehouse
from report_pages import providers_warehouse


@pytest.fixture(scope="session")
def districts(tmp_path_factory):
    return district_warehouse(tmp_path_factory.mktemp("districts"))


@pytest.fixture(scope="session")
def providers(tmp_path_factory):
    return providers_warehouse(tmp_path_factory.mktemp("providers"))
