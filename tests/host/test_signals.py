"""Ctrl-C raises KeyboardInterrupt, wherever it falls, and the next price is right. The signals are real."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

from ql_dbarrier._vector.cache import cached_jit
from tests.host.features import PRICING

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="sends signals")]
ROOT = Path(__file__).parents[2]


def interruptions_of(part):
    command = [sys.executable, "-m", "tests.host.interrupted", part]
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=errors, text=True) as child,
    ):
        child.stdout.readline()
        limit = time.monotonic() + 900
        while child.poll() is None:
            child.send_signal(signal.SIGINT if time.monotonic() < limit else signal.SIGABRT)
            time.sleep(0.001)
        errors.seek(0)
        assert child.returncode == 0, errors.read()[-4000:]
        return json.loads(child.stdout.read())


@pytest.mark.slow
def test_in_every_kernel_that_python_calls_all_of_which_the_compile_command_finds():
    counts = interruptions_of("entry_points")
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "ql_dbarrier").rglob("*.py")}
    homes = {path.relative_to(ROOT).parts[1] for path, source in sources.items() if "import cached_jit" in source}
    assert {name.split(".")[1] for name in counts} == homes, "add a use of the new kernels to features.py"
    assert min(counts.values()) >= 10


@pytest.mark.slow
def test_anywhere_in_a_price():
    assert set(interruptions_of("features")) == set(PRICING)


@pytest.mark.slow
def test_while_a_kernel_is_compiled_or_loaded():
    assert interruptions_of("loading")["loading"] >= 15


@pytest.mark.slow
def test_while_threads_start_and_end():
    assert interruptions_of("threads")["threads"] >= 360


@pytest.mark.slow
@pytest.mark.parametrize("bits", [np.random.SFC64, np.random.PCG64])
def test_a_kernel_draws_what_numpy_draws(bits):
    def draws(random):
        return random.random(), random.standard_normal(), random.random(dtype=np.float32)

    ours, numpys = (np.random.Generator(bits(7)) for _ in range(2))
    kernel = cached_jit(draws)
    assert [kernel(ours), draws(ours)] == [draws(numpys), draws(numpys)]


def test_every_kernel_is_compiled_by_the_one_safe_decorator():
    sources = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "ql_dbarrier").rglob("*.py")}
    words = ("njit(", "@njit", "numba.jit", "import jit", "jitclass", "guvectorize", "numba.vectorize", "numba.typed")
    assert [(name, word) for name, source in sources.items() for word in words if word in source] == []
