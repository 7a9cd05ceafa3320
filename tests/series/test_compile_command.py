import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import ql_dbarrier as dbl
from ql_dbarrier._cli.compile import compile_ahead

COMPILE = "from ql_dbarrier._cli.compile import compile_ahead; compile_ahead()"
PRICE_WORDS = """
import numpy as np, ql_dbarrier as dbl
from numba.core import event
from ql_dbarrier._arrays import columns
with event.install_recorder("numba:compile") as compiled:
    for words in (["call"], ["down_in_down_out"], [1.0], np.array(["put"], object)):
        columns.codes_of(np.repeat(words, 99), lambda word: 1)
print(len(compiled.buffer))
"""


@pytest.mark.slow
def test_after_it_a_new_process_compiles_nothing(tmp_path):
    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout

    assert f"Kept in {tmp_path}" in run(COMPILE, "words")
    assert run(PRICE_WORDS) == "0\n"


def test_it_refuses_to_start_with_nowhere_to_write(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    result = CliRunner().invoke(compile_ahead)
    assert result.exit_code == 2
    assert "set NUMBA_CACHE_DIR" in result.output


def test_every_package_with_kernels_is_a_part():
    root = Path(dbl.__file__).parent
    sources = {path.relative_to(root): path.read_text(encoding="utf-8") for path in root.rglob("*.py")}
    packages = {path.parts[0] for path, source in sources.items() if "import cached_jit" in source} - {"_vector"}
    assert len(packages) >= 3
    assert [package for package in packages if f'"{package}.' not in sources[Path("_cli/compile.py")]] == []
