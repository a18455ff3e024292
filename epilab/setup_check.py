"""Find what would keep the lessons from running, and say how to fix it.

This module must work while the course's packages are missing, so it imports none of them at the
top. Every Jupyter kernel has `packaging`.
"""

import sys
from importlib import import_module, metadata

from packaging.requirements import Requirement

#: What JupyterLab 4 needs. epilab allows ipywidgets 7 as well, because Colab has it.
_WIDGETS_FOR_LAB = "ipywidgets>=8.1.3"
# Between them, these import every package that the first lessons draw on.
_PARTS = ["epilab.catalog", "epilab.views.explore", "epilab.exercises", "epilab.data.covid"]


def check_setup() -> None:
    """Print what is wrong with this Python and how to fix it, or that all is well.

    Examples
    --------
    >>> check_setup()
    All is well: every package is here and new enough, and an explorer moves.
    """
    if not (fault := _package_fault() or _import_fault() or _explorer_fault()):
        print("All is well: every package is here and new enough, and an explorer moves.")
    elif _in_colab():
        print(f"{fault}\nAfter any install, choose Runtime > Restart session, and check again.")
    else:
        print(f"{fault}\nThen choose Kernel > Restart Kernel, and run this check again.")
        print(f"\nThis notebook is running on {sys.executable}")
        print("If you installed the course in another Python, choose Kernel > Change Kernel.")


def _in_colab() -> bool:
    return "google.colab" in sys.modules


def _tested_versions() -> str:
    if _in_colab():  # The lock would replace the packages that Colab's own kernel needs.
        return "To get the versions that were tested, take the course in JupyterLab."
    return (
        "To get the versions that were tested, run this in a new cell\n\n"
        '    %pip install --constraint "FOLDER/requirements.lock" "FOLDER"\n\n'
        "where FOLDER is the folder of the course that holds pyproject.toml. If you started from "
        "the ZIP, shut down instead, delete .epilab in your home folder, and start again."
    )


def _package_fault() -> str | None:
    """Compare what is installed with what epilab's own metadata asks for."""
    try:
        declared = metadata.requires("epilab") or []
    except metadata.PackageNotFoundError:
        return (
            "Python can see epilab's files, but epilab is not installed. In a new cell, run\n\n"
            '    %pip install "FOLDER"\n\n'
            "where FOLDER is the folder of the course that holds pyproject.toml."
        )
    faults, wanted = [], []
    for need in map(Requirement, declared):
        if need.marker and not need.marker.evaluate({"extra": ""}):
            continue
        try:
            found = metadata.version(need.name)
        except metadata.PackageNotFoundError:
            faults.append(f"{need.name} is missing.")
        else:
            if need.name == "ipywidgets" and found.startswith("7.") and not _in_colab():
                faults.append(
                    f"ipywidgets is version {found}, whose sliders do not show in JupyterLab 4. If "
                    "you see sliders, ignore this. If not, do as below, and reload the page too."
                )
                wanted.append(f'"{_WIDGETS_FOR_LAB}"')
                continue
            if need.specifier.contains(found, prereleases=True):
                continue
            faults.append(f"{need.name} is version {found}, but epilab needs {need.specifier}.")
        wanted.append(f'"{need.name}{need.specifier}"')
    if not faults:
        return None
    mend = f"In a new cell, run\n\n    %pip install {' '.join(wanted)}\n"
    return "\n".join([*faults, mend])


def _import_fault() -> str | None:
    """Catch a package that is installed but damaged, or hidden by a file of the same name."""
    try:
        for part in _PARTS:
            import_module(part)
    except Exception as error:
        return (
            f"The packages are installed, but one does not load.\n{type(error).__name__}: {error}\n"
            "If a file of yours is named after a package, such as sympy.py, rename it.\n"
            "Otherwise install again the package that the error names. In a new cell, run\n\n"
            "    %pip install --force-reinstall PACKAGE\n"
        )
    return None


def _explorer_fault() -> str | None:
    """Move an explorer, since a package that is newer than epilab may import well and then fail."""
    try:
        if _move_an_explorer():
            return None
    except Exception as error:
        return (
            f"The packages load, but an explorer does not work.\n{type(error).__name__}: {error}\n"
            f"One of them may be too new for this epilab. {_tested_versions()}"
        )
    return (
        f"Explorers work, but they are slow with matplotlib {metadata.version('matplotlib')}. The "
        f"results are the same. {_tested_versions()}"
    )


def _move_an_explorer() -> bool:
    """Raise an error unless the picture follows the slider. Return whether it does so quickly."""
    from .catalog import SIR
    from .views.explore import explore

    def infectious(beta: float = 0.5) -> object:
        return SIR.simulate({"S": 999, "I": 1}, {"beta": beta, "gamma": 0.2}, 100, points=21)["I"]

    explorer = explore(infectious, beta=(0.3, 1.0), draw=lambda ax, y: ax.plot(y, "o-", label="I"))
    first, error = explorer.image.value, explorer.error
    explorer.controls["beta"].value = 0.8
    moved, error = explorer.image.value != first, error or explorer.error
    explorer.close()
    if error or not moved:
        raise RuntimeError(error or "The picture does not change when the slider moves.")
    return explorer.cached
