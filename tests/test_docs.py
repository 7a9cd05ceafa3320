"""Runs the examples in the README and the manual, and holds the manual's lists against the package."""

import ast
import csv
import inspect
import json
import re
import shutil
import subprocess
import sys
from enum import EnumMeta
from itertools import pairwise
from pathlib import Path

import pytest

import ql_dbarrier as dbl
from ql_dbarrier import symbolic

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
PUBLIC = {
    prefix + name: getattr(module, name)
    for prefix, module in {"": dbl, "reference.": dbl.reference, "symbolic.": symbolic}.items()
    for name in module.__all__
    if inspect.isclass(getattr(module, name)) or inspect.isfunction(getattr(module, name))
}
# Runs a page with a `print` that files its text under the line that called it.
RECORDER = """
import json, runpy, sys
printed = {}
def record(*values):
    printed.setdefault(sys._getframe(1).f_lineno, []).extend(map(str, values))
runpy.run_path("page.py", {"print": record}, "__main__")
with open("printed.json", "w") as file:
    json.dump(printed, file)
"""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith("ql-dbarrier ")]


def page_name(page):
    return page.stem


def run(command, folder):
    line = command.replace("ql-dbarrier ", f'"{sys.executable}" -m ql_dbarrier ')
    done = subprocess.run(line, shell=True, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (command, done.stderr)
    return done.stdout


def rounds_to(number, figure):
    return abs(float(number) - float(figure)) <= 0.5 * 10 ** -len(figure.partition(".")[2])


def wrong_figures(source, folder):
    """A comment that starts with numbers, after `print(...)`, gives all that this line prints, in order and rounded."""
    (folder / "page.py").write_text(source, encoding="utf-8")
    done = subprocess.run([sys.executable, "-c", RECORDER], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed, wrong = json.loads((folder / "printed.json").read_text()), []
    for place, line in enumerate(source.splitlines(), 1):
        if comment := re.search(r"print\(.*\)  # (-?\d.*)$", line):
            figures = comment[1].split()
            numbers = re.findall(r"-?\d+\.\d*(?:e[-+]?\d+)?", " ".join(printed.get(str(place), [])))
            if len(numbers) != len(figures) or not all(map(rounds_to, numbers, figures)):
                wrong.append((line, numbers))
    return wrong


@pytest.fixture
def scratch(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def test_a_figure_must_come_from_its_own_line(tmp_path):
    lines = [
        "print(1.26, 2.0)  # 1.3 2.0",
        "print(2.0)  # 1.3",
        "print(2.0, 1.26)  # 1.3 2.0",
        "print(1.26, 2.0)  # 1.3",
    ]
    assert [line for line, _ in wrong_figures("\n".join(lines), tmp_path)] == lines[1:]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=page_name)
def test_python_examples_run_and_print_what_they_say(page, scratch):
    assert wrong_figures("\n".join(blocks(page, "python")), scratch) == []


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES[1:] if commands(page)], ids=page_name)
def test_commands_run(page, scratch):
    for command in commands(page):
        run(command, scratch)


@pytest.mark.slow
def test_the_readme_shows_the_marked_book(scratch):
    [command] = commands(README)
    marked = {row["Trade ID"]: row for row in csv.DictReader(run(command, scratch).splitlines())}
    shown = re.findall(r"^\| (FX-\d) \| .*? \| (\S+) \| (\S+) \|$", README.read_text(encoding="utf-8"), re.MULTILINE)
    assert shown
    for trade, value, tv in shown:
        assert rounds_to(marked[trade]["value"], value) and rounds_to(marked[trade]["tv"], tv), trade


def linked_from(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    return {(page.parent / target).resolve() for target in targets}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    assert [target for target in linked_from(page) if not target.exists()] == []


def test_links_lead_from_the_readme_to_every_page():
    reached, pages = {README.resolve()}, {page.resolve() for page in PAGES}
    while further := set().union(*map(linked_from, reached)) & pages - reached:
        reached |= further
    assert reached == pages


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: ql_dbarrier\.(\S+)$", page, re.MULTILINE)) == sorted(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_that_names_its_arguments(name):
    public = PUBLIC[name]
    definition = ast.parse(inspect.getsource(public)).body[0]
    text = ast.get_docstring(definition)  # `__doc__` would not do, since a dataclass or an enum is given one.
    assert text
    if isinstance(public, EnumMeta):
        return
    if re.search(r"keywords\s+(of|are those of|that)\s+`price`", text):
        text += dbl.price.__doc__
    for field, after in pairwise(definition.body):  # A field may have a docstring of its own.
        if inspect.isclass(public) and isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
            text += f" {field.target.id}"
    parameters = inspect.signature(public).parameters.values()
    named = [each.name for each in parameters if each.kind != each.VAR_KEYWORD and not each.name.startswith("_")]
    assert [each for each in named if not re.search(rf"\b{each}\b", text)] == []


@pytest.mark.parametrize("name", [name for name, public in PUBLIC.items() if inspect.isclass(public)])
def test_public_methods_have_docstrings(name):
    ours = [kind for kind in PUBLIC[name].__mro__ if kind.__module__.startswith("ql_dbarrier")]
    members = {each: getattr(kind, each) for kind in ours for each in vars(kind) if not each.startswith("_")}
    is_method = (inspect.isroutine, lambda member: isinstance(member, property))
    assert [
        each for each, member in members.items() if any(test(member) for test in is_method) and not member.__doc__
    ] == []
