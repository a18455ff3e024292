import doctest
import re

import pytest

from epilab.exercises.solutions import code_blocks
from tests.support.lessons import LESSONS, ROOT, read

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_examples_on_the_api_page_run():
    namespace = {}
    for code in code_blocks((ROOT / "docs" / "api.md").read_text(encoding="utf-8")):
        exec(code, namespace)
    assert namespace["feedback"].status == "not yet"


def test_the_first_steps_show_what_they_say():
    text = (ROOT / "docs" / "first_steps.md").read_text(encoding="utf-8").replace("```", "\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, "first_steps.md", None, 0)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_has_a_number_in_a_comment_where_nothing_checks_it(page):
    code = "\n".join(code_blocks(page.read_text(encoding="utf-8")))
    assert re.findall(r"# .*\d.*", code) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]+`", "", page.read_text(encoding="utf-8"))  # Code holds no links.
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_the_maps_give_each_lessons_own_time(path):
    minutes = re.search(r"\*Time: about (\d+) minutes", "".join(c.source for c in read(path).cells))
    row = rf"\| .*{path.name}\) \|[^|]*\| {minutes[1]} \|"
    assert re.search(row, "".join(cell.source for cell in read(LESSONS[0]).cells))
    assert re.search(row, PAGES[0].read_text(encoding="utf-8"))
