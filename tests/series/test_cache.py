"""The cache of machine code is never stale, and never stops a price. Each test runs a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ql_dbarrier as dbl

# A caller in one file and its callee in another, as in the grids, but quick to compile.
CALLEE = "from ._vector.cache import cached_jit\n\n@cached_jit\ndef inner(x):\n    return {} * x\n"
MIDDLE = "from ._callee import inner\n"
CALLER = "from ._middle import inner\n" + CALLEE.replace("inner", "outer").replace("{} * x", "inner(x)")
SCRIPT = "from ql_dbarrier._caller import outer; print(outer(1.0), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "site" / "ql_dbarrier"
    shutil.copytree(Path(dbl.__file__).parent, folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in (("_callee", CALLEE.format(2)), ("_middle", MIDDLE), ("_caller", CALLER)):
        (folder / f"{name}.py").write_text(source)
    return folder


def run(site, prologue=""):
    """The result, and whether it came from the cache."""
    home = str(site.parent / "home")
    environment = {**os.environ, "PYTHONPATH": str(site), "HOME": home, "XDG_CACHE_HOME": home}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", prologue + SCRIPT]
    done = subprocess.run(command, cwd=site.parent, env=environment, capture_output=True, text=True)
    assert done.stderr == ""
    result, hits = done.stdout.split()
    return float(result), hits == "1"


@pytest.mark.slow
def test_a_release_that_changes_only_a_callee_is_compiled_again(package):
    assert [run(package.parent) for _ in range(2)] == [(2, False), (2, True)]
    (package / "_callee.py").write_text(CALLEE.format(3))
    assert run(package.parent) == (3, False)
    assert len(list(package.glob("__pycache__/*.outer-*"))) == 1


@pytest.mark.slow
def test_a_damaged_file_is_replaced(package):
    run(package.parent)
    caller, callee = sorted(package.glob("__pycache__/*.machine"), reverse=True)
    caller.write_bytes(caller.read_bytes()[:500])
    callee.write_bytes(b"")
    assert [run(package.parent) for _ in range(2)] == [(2, False), (2, True)]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_write_that_fails_leaves_nothing_behind(package):
    full = "import resource as r, signal as s; s.signal(s.SIGXFSZ, s.SIG_IGN); r.setrlimit(r.RLIMIT_FSIZE, (99, 99)); "
    assert run(package.parent, full) == (2, False)
    assert list(package.glob("__pycache__/*")) == []


@pytest.mark.slow
def test_a_zip_caches_in_the_users_folder(package):
    archive = Path(shutil.make_archive(str(package.parent), "zip", package.parent))
    assert [run(archive) for _ in range(2)] == [(2, False), (2, True)]


@pytest.mark.slow
def test_the_key_of_the_grids_covers_the_files_that_they_embed(package):
    script = "from ql_dbarrier._grids import rollback as r; from ql_dbarrier._vector.cache import source_key as k; "

    def key():
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script + "print(k(r.__name__))"], cwd=package.parent
        )

    before = key()
    with (package / "_grids" / "gaussian.py").open("a") as file:
        file.write("NEGLIGIBLE = -39.0\n")
    assert key() != before
