"""The `epilab` command.

Imports are late, so that each command waits only for what it needs.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import chdir
from importlib.util import find_spec
from io import TextIOWrapper
from pathlib import Path

from epilab import __version__

from .files import write_missing


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError(f"give a number above 0, not {text}")
        return kind(text)

    return number


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="epilab", description="A course on epidemic models.")
    parser.add_argument("--version", action="version", version=f"epilab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, run: Callable, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        command.set_defaults(run=run)
        return command

    init = add("init", _init, "write a student's copy of the lessons")
    course = add("course", _course, "write an nbgrader course, for an instructor")
    release = add("release", _release, "write the students' version of an assignment")
    grade = add("grade", _grade, "grade an assignment, and write its feedback and marks")
    report = add("report", _report, "show how a class did in an assignment, or in the term")
    personal = add("personal", _personal, "write a paper with a case for each student")
    add("fetch", _fetch, "download the lessons' data ahead of a class")
    for command in init, course:
        command.description = "Adds the files that are missing, and never overwrites one."
        command.add_argument("folder", type=_path, metavar="DIR", help="the folder to write to")
    init.add_argument("--solutions", action="store_true", help="add the worked solutions")
    init.add_argument("--parts", action="store_true", help="a notebook for each part of a lesson")
    course.add_argument("--lessons", nargs="+", default=[], metavar="N", help="only these: 1 3a 3b")
    course.add_argument("--release", action="store_true", help="also write what students get")
    for command in release, grade:
        command.epilog = "Run it in the course folder."
        command.add_argument("lesson", help="a name such as 02_sir_model or core, or 2 or 3a")
    release.add_argument("--anyway", action="store_true", help="even if the trial run fails")
    report.epilog = "Run it in the course folder. It writes to reports/."
    report.add_argument("lesson", nargs="?", help="a name or a number (default: the whole term)")
    personal.epilog = "Run it in the course folder, and again when a student joins."
    personal.add_argument("paper", help="core or outbreak")
    option = personal.add_argument
    option("--roster", type=_path, required=True, metavar="FILE", help="the class, as CSV or xlsx")
    option("--id-column", metavar="HEADING", help="where the ids are: a heading, or a number")
    option("--in-words", action="store_true", help="add a question on what the results mean")
    option = grade.add_argument
    option("--from", dest="archive", type=_path, metavar="ZIP", help="from Moodle or Canvas")
    scale = grade.add_mutually_exclusive_group().add_argument
    scale("--worksheet", type=_path, metavar="CSV", help="Moodle's grading worksheet, to fill in")
    scale("--out-of", type=_positive(float), metavar="N", help="the platform's maximum mark")
    option("--accept", nargs="+", default=[], metavar="STUDENT", help="you have checked these")
    option("--force", action="store_true", help="grade everyone again, keeping hand marks")
    option("--jobs", type=_positive(int), metavar="N", help="notebooks at once (default: cores)")
    return parser


def _write(folder: Path, files: dict[str, str]) -> None:
    added = write_missing(folder, files)
    print(f"Files added to {folder}: {added}. Already there and left alone: {len(files) - added}.")


def _require_nbgrader() -> None:
    if not find_spec("nbgrader"):
        raise OSError(
            'This needs nbgrader. In a clone of epilab, run: pip install ".[teach]"\n'
            "With the ZIP, run that in its folder 'files', with the .whl file in place of the dot."
        )


def _init(args: argparse.Namespace) -> None:
    from .authoring.parts import in_parts
    from .lessons import student_files

    files = student_files(args.solutions)
    _write(args.folder, in_parts(files) if args.parts else files)
    print("Next, in that folder, run: jupyter lab")


def _course(args: argparse.Namespace) -> None:
    from .authoring.course import course_files, offer_updates

    files = course_files(args.lessons)
    names = [Path(name).stem for name in files if name.endswith(".ipynb")]
    _write(args.folder, files)
    for line in offer_updates(args.folder, files):
        print(line)
    if not args.release:
        print(f"Next, in that folder, run: epilab release {names[0]}")
        return
    _require_nbgrader()
    from .authoring.release import release_all

    with chdir(args.folder):  # nbgrader also reads the settings of the folder that it runs in.
        release_all(Path.cwd(), names, again=False)
    print(f"When the work is in, run this in that folder: epilab grade {names[0]} --from FILE.zip")


def _release(args: argparse.Namespace) -> None:
    _require_nbgrader()
    from .authoring.release import release_all

    release_all(Path.cwd(), [args.lesson], again=True, anyway=args.anyway)


def _grade(args: argparse.Namespace) -> None:
    _require_nbgrader()
    from .marks.grade import grade

    grade(Path.cwd(), **{k: v for k, v in vars(args).items() if k not in ("command", "run")})


def _report(args: argparse.Namespace) -> None:
    _require_nbgrader()
    if args.lesson is None:
        from .marks.term import term

        term(Path.cwd())
    else:
        from .marks.report import report

        report(Path.cwd(), args.lesson)


def _personal(args: argparse.Namespace) -> None:
    _require_nbgrader()
    from .personal.paper import personal

    personal(Path.cwd(), args.paper, args.roster, args.id_column, args.in_words)


def _fetch(args: argparse.Namespace) -> None:
    from ..data import fetch

    print("The data files are ready:", *fetch(everything=True), sep="\n    ")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(arguments)
    if arguments is None:
        # The process is ours. jsonschema, which nbformat imports, would spend seconds on loading
        # this optional grammar, for a check that no notebook needs.
        sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper):  # Its encoding may lack a letter of someone's name.
            stream.reconfigure(errors="backslashreplace")
    try:
        args.run(args)
    except (OSError, ValueError) as error:
        print(f"epilab: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nepilab: stopped. Run the same command to continue.", file=sys.stderr)
        return 130
    return 0
