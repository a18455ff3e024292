"""Undo whatever is done to a figure, and tell whether the same was done before.

A figure is a web of ordinary dicts, lists and arrays. Copying each of them once covers every
matplotlib method, where a list of settings to watch would always miss one.
"""

import io
import itertools
import pickle
from collections.abc import Iterator
from operator import is_
from types import FunctionType
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.category import UnitData
from matplotlib.transforms import Affine2D, Bbox, TransformNode, TransformWrapper

# Attributes that are undone, but say nothing of how bare axes look. Should matplotlib rename
# one, the axes are drawn more often than they need be, and the picture is still right.
_BOOKKEEPING = frozenset({
    "_stale", "stale_callback", "_stale_viewlims", "_invalid", "_inverted", "_parents",
    "callbacks", "_callbacks", "_remove_method", "_mouseover_set", "_children", "containers",
    "_current_image", "dataLim", "ignore_existing_data_limits", "_get_lines",
    "_get_patches_for_fill",
})  # fmt: skip


class Checkpoint:
    """The state of a figure at one moment."""

    def __init__(self, figure: Any) -> None:
        self._parts = list(_walk([figure], frozenset()))
        self._index = {id(part): k for k, part in enumerate(self._parts)}
        stores = [(part, _store(part)) for part in self._parts]
        self._dicts = [(x, x.copy()) for _, x in stores if isinstance(x, dict | set)]
        self._lists = [(x, x.copy()) for _, x in stores if isinstance(x, list)]
        self._arrays = [(x, x.copy()) for _, x in stores if isinstance(x, np.ndarray)]
        # An axis numbers its categories with a counter, which cannot be copied or wound back.
        self._counters = [
            (vars(part), name, int(repr(value).removeprefix("count(").removesuffix(")")))
            for part in self._parts
            if isinstance(part, UnitData)
            for name, value in vars(part).items()
            if isinstance(value, itertools.count)
        ]
        # Which axes share limits is kept on their class, and so outside the figure.
        self._shared = [
            (groups, ax, set(groups.get_siblings(ax)))
            for ax in figure.axes
            for groups in (*ax._shared_axes.values(), ax._twinned_axes)
        ]
        watched = [_store(part) for part in _visible(figure)]
        self._watched_dicts = [(x, x.copy()) for x in watched if isinstance(x, dict)]
        self._watched_lists = [(x, list(x)) for x in watched if isinstance(x, list | set)]
        self._watched_arrays = [(x, x.tobytes()) for x in watched if isinstance(x, np.ndarray)]

    def __contains__(self, part: Any) -> bool:
        return id(part) in self._index

    def restore(self) -> None:
        """Put the figure back as it was, in place, so that references into it stay good."""
        for groups, ax, siblings in self._shared:
            for other in set(groups.get_siblings(ax)) - siblings:
                groups.remove(other)
        for store, saved in self._dicts:
            store.clear()
            store.update(saved)  # type: ignore[arg-type]
        for sequence, items in self._lists:
            sequence[:] = items
        for array, values in self._arrays:
            array[...] = values
        for units, name, count in self._counters:
            units[name] = itertools.count(count)

    def fingerprint(self, *more: Any) -> bytes | None:
        """Bytes that are equal only after equal changes and for equal `more`, or None if unsure."""
        changes: list[tuple] = []
        for k, (now, then) in enumerate(self._watched_dicts):
            if now or then:
                if now.keys() != then.keys():
                    changes.append((k, list(now)))
                elif all(map(is_, now.values(), then.values())):
                    continue
                changes += [
                    (k, name, value)
                    for name, value in now.items()
                    if value is not then.get(name) and name not in _BOOKKEEPING
                ]
        lists = [
            (k, now)
            for k, (now, then) in enumerate(self._watched_lists)
            if len(now) != len(then) or not all(map(is_, now, then))
        ]
        arrays = [(k, x) for k, (x, then) in enumerate(self._watched_arrays) if x.tobytes() != then]
        try:
            _Describer(out := io.BytesIO(), self._index).dump((changes, lists, arrays, more))
        except (pickle.PicklingError, TypeError, AttributeError, RecursionError):
            return None
        return out.getvalue()


class _Describer(pickle.Pickler):
    """Writes old parts of the figure by number and new ones in full. It is never read back."""

    def __init__(self, out: io.BytesIO, index: dict[int, int]) -> None:
        super().__init__(out)
        self.index = index

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, np.ndarray) and type(part) is np.ndarray and part.dtype != object:
            return tuple, (part.dtype.str, part.shape, part.tobytes())
        if isinstance(part, FunctionType):
            if not part.__module__.startswith(("matplotlib", "numpy", "copyreg")):
                raise pickle.PicklingError("What a function returns may change at any time.")
        elif _is_matplotlib(part):
            if id(part) in self.index:
                return int, (self.index[id(part)],)
            return type(part), (), {k: v for k, v in vars(part).items() if k not in _BOOKKEEPING}
        return NotImplemented


def _is_matplotlib(part: Any) -> bool:
    ours = isinstance(part, Artist) or type(part).__module__.startswith(("matplotlib", "mpl_"))
    return ours and hasattr(part, "__dict__") and not isinstance(part, FigureCanvasBase | dict)


def _store(part: Any) -> Any:
    return vars(part) if _is_matplotlib(part) else part


def _walk(roots: list, skipped: frozenset) -> Iterator[Any]:
    """Yield each part of a figure that can change."""
    seen, waiting = set(), list(roots)
    while waiting:
        part = waiting.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        store = _store(part)
        if isinstance(store, dict):
            waiting += [value for name, value in store.items() if name not in skipped]
        elif isinstance(store, list | set | tuple):
            waiting += [x for x in store if not isinstance(x, float | int | str)]
        # Asked for `flags.writeable`, a broadcast array would warn. Here it says it is read-only.
        writable = isinstance(store, np.ndarray) and not store.__array_interface__["data"][1]
        if writable or isinstance(store, dict | list | set):
            yield part


def _visible(figure: Any) -> list[Any]:
    """The parts that decide the look. Most transforms only cache what follows from a few."""
    # Which artists stand on the axes is bookkeeping, but the state of each old one is not.
    parts = list(_walk([figure, *(x for ax in figure.axes for x in ax._children)], _BOOKKEEPING))
    sources = Bbox | Affine2D | TransformWrapper
    derived = [x for x in parts if isinstance(x, TransformNode) and not isinstance(x, sources)]
    caches = {id(x) for x in derived}
    caches |= {id(x) for node in derived for x in vars(node).values() if isinstance(x, np.ndarray)}
    caches -= {id(x) for node in parts if isinstance(node, sources) for x in vars(node).values()}
    return [part for part in parts if id(part) not in caches]
