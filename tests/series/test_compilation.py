import json
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._series import kernel
from tests.trades import rows, scale, stress, with_any_contract

TRADES = with_any_contract(stress(120, 41), 41)
PRICE_STDIN = "import json, sys, ql_dbarrier as dbl; print(dbl.price(**json.load(sys.stdin)).tolist())"


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_array_kernel_is_vector_code_and_calls_no_maths_library():
    fresh = numba.njit(kernel.KERNELS["value", True].columns.py_func)  # cached code cannot be inspected
    fresh.compile("(int64[::1], int64[::1], float64[::1], uint64[::1], uint64[::1])")
    assembly = fresh.inspect_asm(fresh.signatures[0])
    packed, single = (
        len(re.findall(rf"\bv?(?:mul|div|fn?m(?:add|sub)\d+){kind}\b", assembly)) for kind in ("pd", "sd")
    )
    assert packed > 1000
    assert single == 0
    assert not re.search(r"\$_?(exp|log|log1p|sin|cos|erfc)\b", assembly)


@pytest.mark.slow
def test_a_plain_cpu_with_nowhere_to_write_a_cache(tmp_path):
    shutil.copytree(Path(dbl.__file__).parent, tmp_path / "ql_dbarrier", ignore=shutil.ignore_patterns("__pycache__"))
    # Files where the cache folders would go stop even root from writing.
    for blocked in ("ql_dbarrier/__pycache__", "home"):
        (tmp_path / blocked).touch()
    home = str(tmp_path / "home")
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic", "HOME": home, "XDG_CACHE_HOME": home}
    environment.pop("NUMBA_CACHE_DIR", None)
    book = json.dumps({name: column.tolist() for name, column in TRADES.items()})
    done = subprocess.run(
        [sys.executable, "-c", PRICE_STDIN], input=book, cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.stderr == ""
    exact = np.array([float(reference.price(**trade, digits=17)) for trade in rows(TRADES)])
    assert np.all(np.abs(json.loads(done.stdout) - exact) <= 1e-12 * scale(TRADES, exact))


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a terminal")
def test_a_terminal_is_told_once_of_compiling_and_not_when_the_cache_is_warm(tmp_path):
    # The word reader is the quickest thing to compile, and does so once for each length of word.
    script = (
        "import numpy as np; from ql_dbarrier._arrays import columns; from ql_dbarrier._contract import words\n"
        "for word in 'call', 'put': columns.codes_of(np.array([word] * 99), words.PAYOFFS.find)\n"
        "import sys; print('done', file=sys.stderr)"
    )

    def shown():
        screen, terminal = os.openpty()
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run([sys.executable, "-c", script], stderr=terminal, env=environment, check=True)
        text = ""
        while "done" not in text:
            text += os.read(screen, 1000).decode()
        os.close(screen)
        os.close(terminal)
        return text

    assert shown().count("compiling") == 1
    assert "compiling" not in shown()
