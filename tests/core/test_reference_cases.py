"""Scenarios solved independently of epilab, which must hold with default settings."""

import json
from pathlib import Path

import pytest

from epilab import Schedule, Trigger, catalog

CASES = json.loads(Path(__file__).with_name("cases.json").read_text(encoding="utf-8"))


def parameter(value):
    if not isinstance(value, dict):
        return value
    if "watch" in value:
        return Trigger(**value)
    schedule = Schedule(value["start"])
    for change in value["changes"]:
        if "step" in change:
            schedule = schedule.step(change["step"], change["to"])
        else:
            schedule = schedule.ramp(*change["ramp"], change["to"])
    return schedule


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(case):
    params = {name: parameter(value) for name, value in case["params"].items()}
    run = getattr(catalog, case["model"]).simulate(case["initial"], params, days=case["days"])
    expect, slack = case["expect"], 1e-9 * sum(case["initial"].values())
    for day, state in expect["at"].items():
        for name, value in state.items():
            assert abs(run.at(float(day))[name] - value) <= 1e-5 * value + slack, (day, name)
    if "peak" in expect:
        day, height = run.peak("I")
        assert day == pytest.approx(expect["peak"]["day"], abs=0.01)
        assert abs(height - expect["peak"]["I"]) <= 1e-5 * expect["peak"]["I"] + slack
    assert list(run.switches) == pytest.approx(expect.get("switch_days", []), abs=0.01)
    assert run.values.min() >= 0
