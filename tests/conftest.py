import pytest
from hypothesis import settings

from tests.support.data_files import require_data
from tests.support.download_site import download_site

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The folder of the lessons' data files."""
    return require_data()


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A stand-in for the download site, with an empty cache."""
    with download_site(monkeypatch, tmp_path / "cache") as site:
        yield site
