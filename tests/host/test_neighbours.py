"""The process belongs to the user. Each test is a script of theirs, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

SETTINGS = """
import csv, decimal, gc, locale, logging, os, random, signal, sys, threading, warnings
import flint, matplotlib.figure, mpmath, numba, numpy as np, openpyxl, pandas, pyarrow, QuantLib as ql, sympy
import rich.console, scipy.integrate, scipy.interpolate, scipy.linalg, scipy.optimize, scipy.special, scipy.stats
from numba.core import base, boxing, codegen, cpu, dispatcher, event, pythonapi, registry, serialize

numba.njit(lambda: np.ones(1))()  # What Numba and the others do to a process is not ours to answer for.
mpmath.mp.prec, flint.ctx.prec, decimal.getcontext().prec = 71, 73, 7
ql.Settings.instance().evaluationDate = ql.Date(5, 6, 2030)

def settings():
    classes = [cpu.CPUContext, base.BaseContext, pythonapi.PythonAPI, dispatcher.Dispatcher, codegen.CPUCodeLibrary]
    classes += [ql.Instrument, ql.DoubleBarrierOption, ql.BarrierOption, sympy.Sum, sympy.Piecewise]
    return {
        "precision": (mpmath.mp.prec, mpmath.iv.prec, flint.ctx.prec, decimal.getcontext().prec),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "warnings": (list(warnings.filters), warnings.showwarning, np.geterr()),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "interpreter": (list(sys.path), sys.getrecursionlimit(), sys.getswitchinterval(), sys.excepthook),
        "finders": [finder for finder in sys.meta_path if "dbarrier" in type(finder).__module__],
        "threads": threading.active_count(),
        "environment": (dict(os.environ), os.getcwd(), locale.setlocale(locale.LC_ALL), csv.field_size_limit()),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]),
        "pictures": {name: value for name, value in dict.items(matplotlib.rcParams) if name != "backend"},
        "QuantLib": (ql.Settings.instance().evaluationDate, ql.LazyObject.forwardsAllNotifications()),
        "listeners": {kind: list(each) for kind, each in event._registered.items() if each},
        "Numba": (dict(vars(numba.config)), type(registry.cpu_target.target_context), serialize._numba_unpickle),
        "classes": [{name: id(each) for name, each in vars(kind).items() if name[:2] != "__"} for kind in classes],
    }

before = settings()
from tests.host.features import OTHERS, PRICING
for feature in (PRICING | OTHERS).values():
    feature()
print([name for name, now in settings().items() if now != before[name]])
"""

OWN_NUMBA = """
import numba, numpy as np, sympy
from numba.experimental import jitclass
from tests.host.features import arrays, one_trade

one_trade(), arrays()

@jitclass([("total", numba.float64)])
class Tally:
    def __init__(self):
        self.total = 1.0

x = sympy.Symbol("x")
square, double = numba.njit(sympy.lambdify(x, x**2, "math")), numba.vectorize(lambda x: 2 * x)
print(Tally().total, square(3.0), double(np.ones(1))[0], numba.njit(lambda n: np.arange(n).sum())(4))
"""

AT_EXIT = """
import atexit, numba, QuantLib as ql
import ql_dbarrier as dbl
from tests.host.features import arrays, on_engine

own, kept = numba.njit(lambda x: x), []
own(1)
on_engine(lambda process, _: kept.append(dbl.AnalyticEngine(process)) or kept[0])
atexit.register(lambda: print(arrays()))
"""


def printed_by(script, **environment):
    root, command = Path(__file__).parents[2], [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=root, env=os.environ | environment, capture_output=True, text=True, timeout=600)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_no_feature_leaves_a_setting_changed():
    assert printed_by(SETTINGS) == "[]"


def test_the_users_own_numba_works_after_a_price():
    assert printed_by(OWN_NUMBA) == "1.0 9.0 2.0 6"


def test_a_script_with_a_numba_function_prices_at_exit_and_ends_quietly():
    assert printed_by(AT_EXIT) == "None"


def test_compiling_leaves_the_garbage_collector_as_it_was(tmp_path):
    script = """
import gc
from ql_dbarrier._vector.kernels import Kernel
for name, switch in (("off", gc.disable), ("on", gc.enable)):
    switch()
    print(Kernel(lambda inputs, _: [inputs[0] + 1], 1, 1, variant=name).one((1.0,)), gc.isenabled())
"""
    assert printed_by(script, NUMBA_CACHE_DIR=str(tmp_path)) == "(2.0,) False\n(2.0,) True"
