"""Write what a released notebook carries as one line of text, and read it back.

The text is compressed JSON. That hides an answer from a glance, and is not encryption.
"""

import base64
import inspect
import io
import json
import pickle
import re
import textwrap
import zlib
from dataclasses import asdict, replace
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from .definition import Definition, Key


def fold(value: Any) -> str:
    return base64.b64encode(zlib.compress(json.dumps(value).encode(), 9)).decode()


def unfolded(text: str) -> Any:
    return json.loads(zlib.decompress(base64.b64decode(text)))


class _Pickler(pickle.Pickler):
    """Stores a notebook's function as source, since compiled code suits only one Python."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return import_module, (value.__name__,)
        if not isinstance(value, FunctionType) or value.__module__ != "__main__":
            return NotImplemented
        if value.__name__ == "<lambda>":
            raise TypeError("A lambda among the cases cannot be released. Write it with def.")
        source = textwrap.dedent(inspect.getsource(value))
        known = value.__globals__ | dict(inspect.getclosurevars(value).nonlocals)
        used = set(re.findall(r"(?<![\w.])\w+", source)) - {
            value.__name__,
            *value.__code__.co_varnames,
        }
        scope = {name: known[name] for name in sorted(used & set(known))}
        return eval, (f"exec({source!r}, globals()) or {value.__name__}", scope)


def to_json(definition: Definition, seed: int) -> dict[str, Any]:
    """Return a definition that needs none of its notebook's names. `seed` picks its cases."""
    stored = asdict(replace(definition, key=None))
    if definition.key:
        key = definition.key(np.random.default_rng(seed))
        _Pickler(cases := io.BytesIO(), protocol=4).dump(key.cases)
        stored["key"] = vars(key) | {"cases": base64.b64encode(cases.getvalue()).decode()}
    return stored


def from_json(stored: dict[str, Any]) -> Definition:
    if not (values := stored["key"]):
        return Definition(**stored)
    key = Key(**values | {"cases": pickle.loads(base64.b64decode(values["cases"]))})
    return replace(Definition(**stored), key=lambda _: key)
