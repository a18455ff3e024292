"""The static copy of the course. tests/browser/test_site.py tries it in a browser."""

import base64
import gzip
import json
import os
import re
import subprocess
import sys
from urllib.parse import unquote, urlsplit
from zipfile import ZipFile

import numpy as np
import pytest
from bs4 import BeautifulSoup
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from nbformat.v4 import new_code_cell

from epilab import catalog
from epilab.course.cells import answer_cell
from epilab.course.lessons import student_files
from epilab.exercises import find
from tests.support.lessons import LESSONS, NOTEBOOKS, PRIMERS, ROOT, read
from tools.build_site import build, record_apart
from tools.website.contents import address, name_in_course
from tools.website.files import ASSETS
from tools.website.frames import compact
from tools.website.pages import markdown, shows_explorer

pytestmark = pytest.mark.slow


def soup_of(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build(folder, solutions=True, mathjax="mine/tex-chtml.js", stills=True)
    return folder


@pytest.fixture(scope="module")
def soups(site):
    return {path.name: soup_of(path) for path in site.glob("*.html")}


@pytest.fixture(scope="module")
def without_data(tmp_path_factory):
    """The folder and the messages of a build by the command line, with no data file at hand."""
    folder = tmp_path_factory.mktemp("without_data")
    command = [sys.executable, ROOT / "tools" / "build_site.py", "out", "--lessons", "10"]
    command += ["--frames", "71"]
    env = os.environ | {"EPILAB_DATA": str(folder)}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "out", done.stdout


def test_every_figure_is_there_with_its_alt_text(site, soups):
    for path in LESSONS + PRIMERS:
        outputs = [output for cell in read(path).cells for output in cell.get("outputs", [])]
        figures = [x for x in outputs if "image/png" in x.get("data", {})]
        images = soups[address(path)].select('img:not([src^="data:"])')
        assert figures
        assert [(x["alt"], (site / x["src"]).read_bytes()) for x in images] == [
            (x.metadata["image/png"]["alt"], base64.b64decode(x.data["image/png"])) for x in figures
        ]


def test_every_link_leads_somewhere(site, soups):
    ids = {name: [tag["id"] for tag in soup(id=True)] for name, soup in soups.items()}
    for name, soup in soups.items():
        assert len(ids[name]) == len(set(ids[name]))
        for link in soup("a", href=True):
            address = urlsplit(link["href"])
            if not address.scheme:
                assert (site / (address.path or name)).is_file(), (name, link)
            if not address.scheme and address.fragment:
                assert unquote(address.fragment) in ids[address.path or name], (name, link)


def test_every_page_lists_the_lessons_and_its_own_sections(soups):
    for soup in soups.values():
        links = [link["href"] for link in soup.select("nav a")]
        assert [x for x in links if x[0].isdigit()] == [f"{path.stem}.html" for path in LESSONS]
        assert {*map(address, NOTEBOOKS), "index.html", "install.html"} <= set(links)
        assert [x[1:] for x in links if x[0] == "#"] == [x["id"] for x in soup("h2")]


def test_the_front_page_has_the_map_and_nothing_of_the_tutorial(soups):
    main = soups["index.html"].main
    assert {*map(address, LESSONS + PRIMERS)} == {x["href"] for x in main.select("table a")}
    assert {"For students", "For lecturers"} <= {x.text for x in main("h2")}
    assert "For biologists" in main.text
    assert not re.search(r"Shift\+Enter|All is well|[Kk]ernel", main.text)


def test_the_zip_and_its_wheel_can_be_downloaded(site, soups):
    archive, wheel = (site / x["href"] for x in soups["install.html"].select("a[download]"))
    assert site / soups["index.html"].select_one("a[download]")["href"] == archive
    with ZipFile(archive) as opened:
        assert opened.read(f"epilab-course/files/{wheel.name}") == wheel.read_bytes()


def test_folds_hints_and_the_download(site, soups):
    copies = student_files()
    for path in NOTEBOOKS:
        soup, cells = soups[address(path)], read(path).cells
        folded = [x.source for x in cells if x.metadata.get("jupyter", {}).get("source_hidden")]
        assert [x.text.strip() for x in soup.select(".folded:not([open]) pre")] == folded
        hints = [text for x in filter(None, map(answer_cell, cells)) for text in find(x.name).hints]
        assert len(soup.select(".hint:not([open])")) == len(hints)
        download = site / soup.find("a", download=True)["href"]
        assert download.read_text(encoding="utf-8") == copies[name_in_course(path)]


def test_the_mathjax_option_names_the_only_thing_from_outside(site, soups):
    for soup in soups.values():
        wanted = [tag["src"] for tag in soup(src=True) if not tag["src"].startswith("data:")]
        assert [x for x in wanted if not (site / x).is_file()] == ["mine/tex-chtml.js"]


def test_text_stays_text():
    text = "<script>go()</script>\n\nIf <b>, $a<b>c$ or `<i>` costs \\$5 or \\$6"
    soup = BeautifulSoup(markdown(text), "html.parser")
    assert {tag.name for tag in soup()} == {"p", "span", "code"}
    assert [x.text for x in soup.select(".math")] == ["$a<b>c$"]
    assert soup.text.split() == text.replace("`", "").replace("\\", "").split()


def test_solutions_are_an_option_and_go_when_it_does(tmp_path):
    build(tmp_path, solutions=True, chosen=["2"], stills=True)
    lesson = tmp_path / "02_sir_model.html"
    assert soup_of(lesson).find("a", href="02_sir_model_solutions.html#rk4_step")
    assert "k3 = f(y + h / 2 * k2)" in soup_of(tmp_path / "02_sir_model_solutions.html").text
    (tmp_path / "timetable.html").write_text("mine", encoding="utf-8")
    (tmp_path / ASSETS / "old_frames.js").touch()
    build(tmp_path, chosen=["2"], stills=True)
    assert [*tmp_path.glob("[0-9]*"), *tmp_path.glob("*_solutions.html")] == [lesson]
    assert (tmp_path / "timetable.html").read_text(encoding="utf-8") == "mine"
    assert not (tmp_path / ASSETS / "old_frames.js").exists()
    assert "_solutions.html" not in lesson.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["index.html", f"{ASSETS}/notes.txt"])
def test_somebody_elses_file_is_not_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine", encoding="utf-8")
    with pytest.raises(OSError, match=f"{name.split('/')[0]} was not written by epilab"):
        build(tmp_path)
    assert [x.read_text(encoding="utf-8") for x in tmp_path.rglob("*.*")] == ["mine"]


@pytest.mark.parametrize("layout", ["wide", "narrow"])
def test_each_frame_has_the_numbers_of_its_own_setting(without_data, layout):
    folder, _ = without_data
    form = soup_of(folder / "index.html").select_one(".explorer")
    texts, frames = json.loads(form.select_one(".control")["data-texts"]), []
    for first, name in json.loads(form.script.text)[layout]:
        assert first == len(frames)
        packed = (folder / name).read_text(encoding="utf-8").split('"')[1]
        frames += json.loads(gzip.decompress(base64.b64decode(packed)))["frames"]
    assert texts == [f"{k / 100:.2f}" for k in range(30, 101)]
    for stop, text in enumerate(texts):
        run = catalog.SIR.simulate({"S": 999, "I": 1}, {"beta": float(text), "gamma": 0.2}, 100)
        assert f"on day: <b>{run.peak('I')[0]:.1f}</b>" in frames[stop][2]
    assert len({marks for _, marks, _ in frames}) == len(texts)


def test_without_data_a_lesson_keeps_its_stills_and_says_so(without_data):
    folder, said = without_data
    (path,) = (path for path in LESSONS if path.name.startswith("10"))
    count = sum(shows_explorer(x) for cell in read(path).cells for x in cell.get("outputs", []))
    assert f"{path.stem}: 0 of {count} explorers recorded." in said
    assert "stills in place of the rest. The data file" in said
    soup = soup_of(folder / f"{path.stem}.html")
    assert len(soup.select("figure:has(img) figcaption")) == count > 0
    assert "sliders work" not in soup.text


def test_a_lesson_that_fails_is_named(tmp_path):
    cell = new_code_cell("1 / 0")
    with pytest.raises(ValueError, match="05_mine.ipynb does not run: ZeroDivisionError"):
        record_apart(tmp_path / "05_mine.ipynb", [cell], tmp_path)


def test_experiments_that_an_edit_has_broken_do_not_stop_the_build(tmp_path):
    code = "from epilab import explore\nexplore(lambda a=1: a, a=(0, 4), draw=lambda ax, a: 0)"
    cell = new_code_cell(code, metadata={"experiments": [{"says": "9", "set": {"a": 9}}]})
    live = record_apart(tmp_path / "05_mine.ipynb", [cell], tmp_path)
    assert live.explorers[0].controls["a"].texts == list("01234")
    assert "cannot be set to 9" in live.remarks[0]


def test_only_the_points_of_paths_are_shortened():
    svg = '<svg><path id="a 1.2345" d="M 1.2345 -6 \nL 7.8912 0 \nz\n" transform="scale(0.0156)"/>'
    short = '<svg><path id="a 1.2345" d="M1.23 -6L7.89 0z" transform="scale(0.0156)"/>'
    assert compact(f'<?xml version="1.0"?>\n{svg}') == short


@settings(derandomize=True, deadline=None)
@given(arrays(float, (40, 2), elements=st.floats(-1e5, 1e5)))
def test_the_steps_of_a_long_line_lead_to_its_points(points):
    line = "M " + " \nL ".join(f"{x:f} {y:f}" for x, y in points)
    (short,) = re.findall(r' d="M([^"L]*)z"', compact(f'<svg><path d="{line} \nz\n"/>'))
    steps = np.array(short.replace("l", " ").split(), dtype=float).reshape(-1, 2)
    assert abs(steps.cumsum(axis=0) - points).max() < 0.05001
