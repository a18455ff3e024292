"""Move every control of every explorer. This runs inside a lesson's kernel, after its last cell."""

import gc

from epilab.views.explore import Explorer


def other_values(widget):
    if hasattr(widget, "options"):
        values = [value for _, value in widget.options]
    elif hasattr(widget, "base"):
        values = [widget.base**widget.min, widget.base**widget.max]
    elif hasattr(widget, "min"):
        values = [widget.min, widget.max]
    else:
        values = [False, True]
    here = widget.value
    return [
        x for x in values if x != here and not (isinstance(x, float) and abs(x - here) < 1e-9 * x)
    ]


def sweep():
    # The set-up check closes its own explorer, which then has no comm.
    explorers = [x for x in gc.get_objects() if type(x) is Explorer and x.comm]
    assert explorers, "The lesson has no explorer."
    for explorer in explorers:
        assert explorer.error is None, (explorer.alt, explorer.error)
        first = bytes(explorer.image.value), explorer.readout.value
        for name, widget in explorer.controls.items():
            for value in other_values(widget):
                widget.value = value
                assert explorer.error is None, (explorer.alt, name, value, explorer.error)
                assert bytes(explorer.image.value) != first[0], f"{name}={value} changes nothing."
            explorer.reset()
            again = bytes(explorer.image.value), explorer.readout.value
            assert again == first, f"Did a later cell overwrite a name? {explorer.alt}"
        for end in (0, -1):
            for widget in explorer.controls.values():
                widget.value = other_values(widget)[end]
            assert explorer.error is None, (explorer.alt, "all at one end", explorer.error)
            explorer.reset()
