"""Only `make test-windows` runs the tests here, since their files are named check_*.py."""

import shutil
import tempfile
from pathlib import Path
from zipfile import ZipFile

import pytest

from epilab.data.sources import every_source
from tests.support.data_files import missing_data
from tests.windows.laptop import Laptop
from tests.windows.wine import Computer, lock_for_wine, missing_program
from tools.handout.build import TOP, write_handout


@pytest.fixture(scope="session")
def laptop():
    """A student's computer with Python on it, and the ZIP unpacked."""
    if advice := missing_program():
        pytest.exit(advice, 1)
    folder = Path(tempfile.mkdtemp(prefix="epilab-windows-"))
    computer = Computer(folder)
    try:
        write_handout(folder / "course.zip", [] if missing_data() else every_source())
        place = computer.home / "OneDrive - Université" / "Épidémies & co (2)"
        with ZipFile(folder / "course.zip") as archive:
            archive.extractall(place)
        lock = place / TOP / "files" / "requirements.lock"
        lock.write_text(lock_for_wine(lock.read_text(encoding="utf-8")), encoding="utf-8")
        yield Laptop(computer, place / TOP)
    finally:
        computer.switch_off()
        shutil.rmtree(folder, ignore_errors=True)
