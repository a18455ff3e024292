"""Let a package import each of its modules on first use."""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def loader(package: str, homes: dict[str, list[str]]) -> Callable[[str], Any]:
    """Return a package's `__getattr__`, given the names that each of its modules supplies."""

    def load(name: str) -> Any:
        for home, names in homes.items():
            if name in names:
                return getattr(import_module(f"{package}.{home}"), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
