"""Runs the examples in the README and the manual."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ql_dbarrier as dbl

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith("ql-dbarrier ")]


def page_name(page):
    return page.name


@pytest.fixture
def scratch(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=page_name)
def test_python_examples_run_and_print_what_they_say(page, scratch):
    """A comment of bare numbers after `print(...)` is what it prints, rounded."""
    source = "\n".join(blocks(page, "python"))
    (scratch / "page.py").write_text(source, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=scratch, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed = [float(number) for number in re.findall(r"-?\d+\.\d+(?:e[-+]?\d+)?", done.stdout)]
    for comment in re.findall(r"print\(.*\)  # ([-\d. ]+)$", source, re.MULTILINE):
        for figure in comment.split():
            assert any(f"{number:.{len(figure.partition('.')[2])}f}" == figure for number in printed), figure


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=page_name)
def test_commands_run(page, scratch):
    for command in commands(page):
        line = command.replace("ql-dbarrier ", f'"{sys.executable}" -m ql_dbarrier ')
        done = subprocess.run(line, shell=True, cwd=scratch, capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+|[^)#\s]+/)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_readme_and_every_name_in_the_api_page():
    readme, api = (path.read_text(encoding="utf-8") for path in (PAGES[0], ROOT / "docs" / "api.md"))
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in dbl.__all__ if f"`{name}" not in api or not hasattr(dbl, name)] == []
