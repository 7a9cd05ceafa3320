"""What only a real process shows: imports, signals, pipes and terminals."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.cli.running import EXAMPLE, HEADER, ROW, TRADE, exact, worth

pty = pytest.importorskip("pty")
COMMAND = [sys.executable, "-m", "ql_dbarrier"]


def long_book(rows):
    Path("book.csv").write_text(f"{HEADER}\n" + f"{ROW}\n" * rows)


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "PYTHONUTF8": "1"}
    with subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as screen:
            while piece := screen.read(65536):
                shown += piece
    return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", shown.decode())


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "price", "--help"]
    imported = re.findall(r"\| +(\w+)$", subprocess.run(command, capture_output=True, text=True).stderr, re.MULTILINE)
    assert "click" in imported
    assert not {"numba", "QuantLib", "pyarrow", "mpmath", "matplotlib", "rich"} & set(imported)


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly():
    long_book(20_000)
    with subprocess.Popen([*COMMAND, "price", "book.csv"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(stop):
    long_book(100_000)
    command = [*COMMAND, "verify", "book.csv", "--column", "strike", "--strike", "1", "-o", "out.csv"]
    # A test run in the background inherits an order to ignore SIGINT.
    heed = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=heed) as process:
        while len(os.listdir()) == 1 and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(stop)
        try:
            assert (process.communicate(timeout=60)[1].strip(), process.returncode) == (b"Interrupted.", 128 + stop)
        finally:
            process.kill()
    assert os.listdir() == ["book.csv"]


@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_a_table_with_no_number_cut():
    shown = on_a_terminal("price", str(EXAMPLE), "--greeks")
    assert "Pricing" in shown
    assert "100%" in shown
    table = shown[shown.index("id ") :]
    assert max(map(len, table.splitlines())) <= 80
    assert all(word in table for word in ("2.208196167", "dividend_rho", "volga"))
    assert "…" not in table


@pytest.mark.slow
def test_verify_shows_progress_on_a_terminal():
    assert re.search(r"Verifying.*100%.*8 rows", on_a_terminal("verify", str(EXAMPLE)))


@pytest.mark.slow
def test_nanoseconds_pass_through_without_pandas():
    stamp = pa.timestamp("ns")
    times = {"booked": pa.array([1, 0], stamp), "amended": pa.array([[1], []], pa.list_(stamp))}
    pq.write_table(pa.table({name: [cell] * 2 for name, cell in TRADE.items()} | times), "book.parquet")
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "price", "book.parquet", "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    first, second = json.loads(done.stdout)
    assert (first["booked"], second["booked"]) == ("1970-01-01 00:00:00.000000001", "1970-01-01T00:00:00")
    assert ".000000001" in first["amended"]
    assert first["value"] == worth()
    assert "numba.core" in done.stderr
    assert not re.search(r"pandas\.core|scipy\._lib", done.stderr)


@pytest.mark.slow
def test_csv_on_a_terminal_has_no_control_codes():
    Path("book.csv").write_text(f"{HEADER},note\x1b[2J\n{ROW},\x1b]0;title\x07\x9b\n", "utf-8")
    shown = on_a_terminal("price", "book.csv", "--format", "csv")
    assert r"note\x1b[2J,value" in shown
    assert r"\x1b]0;title\x07\x9b" in shown


@pytest.mark.slow
def test_hestons_model_finds_scipy():
    terms = TRADE | {"vol": None, "v0": 0.04, "kappa": 1, "theta": 0.04, "sigma": 1e-4, "rho": -0.01}
    options = [f"--{name}={term}" for name, term in terms.items() if term]
    printed = subprocess.run([*COMMAND, "price", *options], capture_output=True, text=True, check=True).stdout
    assert float(printed) == pytest.approx(exact(), abs=1e-3)  # the tolerance of 1e-5 of scale
