"""Read worked solutions: Markdown, with a section `## name` for each exercise."""

import re
from pathlib import Path


def sections(path: Path) -> dict[str, str]:
    """Return the text under each second-level heading, by the heading."""
    parts = re.split(r"^## +(.+?) *$", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {name: text.strip() for name, text in zip(parts[1::2], parts[2::2], strict=True)}


def nearby(lesson: int | str) -> list[Path]:
    """Return a lesson's or primer's file in each folder `solutions`, from here upwards."""
    stem = f"{lesson:02}_*" if isinstance(lesson, int) else lesson
    folders = [Path.cwd(), *Path.cwd().parents]
    return [path for folder in folders for path in folder.glob(f"solutions/{stem}.md")]


def without(path: Path, headings: list[str]) -> str:
    """Return a file's text without some of its sections."""
    pattern = rf"(?ms)^## ({'|'.join(headings)})$.*?(?=^## |\Z)"
    return re.sub(pattern, "", path.read_text(encoding="utf-8"))


def code_blocks(text: str) -> list[str]:
    """Return the fenced Python in a section. In a solution, the first is the answer itself."""
    return re.findall(r"^```python\n(.*?)\n```$", text, flags=re.MULTILINE | re.DOTALL)
