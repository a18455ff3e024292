"""No route uses an idea before it is taught, and every term is in the glossary."""

import re
from functools import cache

import pytest

from tests.support.lessons import LESSONS, NOTEBOOKS, PRIMERS, REVISION, ROOT, read
from tests.support.parts import all_parts, broken_links, needs_in, prose

PARTS = all_parts()
MAP = "\n".join(cell.source for cell in read(LESSONS[0]).cells)
PLANS = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
PROJECT = read(LESSONS[11]).cells
CELLS = {label: x.cells for label, x in PARTS.items()} | {x.stem: read(x).cells for x in PRIMERS}
CELLS["11"] = [x for x in PROJECT if not x.source.startswith("## Sources")]
NEEDS = {label: x.needs for label, x in PARTS.items()}
NEEDS |= {"python": [], "calculus": [], "11": needs_in(PROJECT[0].source.partition("*Time")[2])}
NEEDS |= dict.fromkeys(["matrices", "probability"], ["python", "calculus"])
#: These terms are also words of ordinary English, so a text may use them before they are defined.
ORDINARY = {
    "diagonal", "edge", "entry", "evidence", "exposed", "gain", "generation", "infectious", "mean",
    "probability",
}  # fmt: skip


def minutes(label):
    if label in PARTS:
        return PARTS[label].minutes
    path = next(x for x in LESSONS + PRIMERS if x.stem.partition("_")[0] == label)
    return int(re.search(r"\*Time: about (\d+) minutes", prose(read(path).cells))[1])


@cache
def all_needs(label):
    return {y for x in NEEDS[label] for y in (x, *all_needs(x))}


def rows(text, heading):
    """The cells of each row of the table whose first heading is this."""
    table = re.search(rf"(?m)^\| {heading} \|.*\n.*\n((?:\|.*\n?)+)", text)[1]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]


def labels_in(text):
    """The parts and primers in a list such as "python, 1a to 1c, 11"."""
    order, found = list(CELLS), []
    for item in re.sub(r"[\[\]]|\(.*?\)", "", text).split(", "):
        first, _, last = item.partition(" to ")
        found += order[order.index(first) : order.index(last or first) + 1]
    return found


@cache
def glossary():
    """Where each term is taught."""
    (text,) = [x.source for x in read(REVISION).cells if x.source.startswith("## Glossary")]
    return {term.strip("*"): labels_in(where) for term, _, where in rows(text, "Term")}


def pattern(term):
    stem = re.escape(term)
    for singular, forms in {
        "um": "(um|a)",
        "ix": "(ix|ices)",
        "y": "(y|ies)",
        "is": "[ie]s",
    }.items():
        stem = re.sub(f"{singular}$", forms, stem)
    return rf"(?i)(?<![\w-]){stem}(e?s)?(?![\w-])"


def italics(label):
    text = re.sub(r"(?m)^\*(About|Time|Click) ?.*|\*\*|\\\*", "", prose(CELLS[label]))
    return re.findall(r"\*([^*\n]+)\*", text)


@pytest.mark.parametrize("label", CELLS)
def test_the_glossary_has_the_terms_that_are_defined_here_and_no_others(label):
    listed = [term for term, where in glossary().items() if label in where]
    found = italics(label)
    assert [x for x in found if not any(re.fullmatch(pattern(y), x) for y in listed)] == []
    assert [y for y in listed if not any(re.fullmatch(pattern(y), x) for x in found)] == []


@pytest.mark.parametrize("label", CELLS)
def test_every_term_is_taught_here_or_in_what_this_needs(label):
    known, text = {label, *all_needs(label)}, prose(CELLS[label])
    untaught = []
    for term in sorted(glossary(), key=len, reverse=True):  # One term may hold another.
        text, uses = re.subn(pattern(term), "_", text)
        if uses and term not in ORDINARY and not known & set(glossary()[term]):
            untaught.append(term)
    assert untaught == []


def test_nothing_needs_an_optional_part():
    optional = {label for label, x in PARTS.items() if x.part.optional}
    assert {"2e", "3g"} <= optional
    assert [x for x in NEEDS if x not in optional and optional & all_needs(x)] == []


def check_order(route):
    assert len(route) == len(set(route))
    for k, label in enumerate(route):
        assert all_needs(label) <= {*route[:k], "python", "calculus"}, label


def test_every_route_puts_a_part_after_those_that_it_needs():
    routes = {name: (labels_in(parts), hours) for name, parts, hours in rows(MAP, "Route")}
    assert "For biologists" in routes
    for route, hours in routes.values():
        check_order(route)
        assert int(hours) == round(sum(map(minutes, route)) / 60), route


@pytest.mark.parametrize(("heading", "count", "most"), [("Lab", 10, 115), ("Session", 4, 115)])
def test_the_timetables_fit_their_classes(heading, count, most):
    classes = rows(PLANS, heading)
    assert len(classes) == count
    check_order([x for row in classes for part in row[1:3] if part for x in labels_in(part)])
    for _, _, parts, stated, *_ in classes:
        assert int(stated) == sum(map(minutes, labels_in(parts))) <= most, parts


def test_the_map_gives_each_part_and_primer_its_own_time_and_needs():
    listed = {}
    for name, stated, needs in rows(MAP, "Primer") + rows(MAP, "Part"):
        if found := re.match(r"\[(\w+)", name):
            listed[found[1].lower()] = int(stated), labels_in(needs) if needs else []
    assert listed == {label: (minutes(label), NEEDS[label]) for label in CELLS}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_link_to_a_part_leads_to_that_part(path):
    assert list(broken_links(path)) == []
    text = "\n".join(cell.source for cell in read(path).cells)
    for label, target in re.findall(
        r"\[(?:[Pp]art )?(\d+[a-z])\b[^\]]*\]\((?:\.\./)?(.*?)\)", text
    ):
        assert target == PARTS[label].part.lesson.name + PARTS[label].part.anchor
