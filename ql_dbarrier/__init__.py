"""Double-barrier options for QuantLib, NumPy arrays and the command line."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._results import Greeks, TouchProbabilities
from ._words import Knock, Method, Payoff, RebateAt, Side

# Loaded on first use, so that the reference needs no Numba, arrays no QuantLib, and `--help` neither.
_LAZY = {
    "._pricing": ("price", "greeks"),
    "._densities": ("survival_density", "first_touch_density", "touch_probabilities"),
    "._solvers": ("implied_vols", "implied_barriers", "implied_corridors"),
    "._plot": ("plot",),
    "._plugin": (
        "DoubleBarrierOption",
        "AnalyticEngine",
        "KunitomoIkedaEngine",
        "PelsserEngine",
        "HaugEngine",
        "BinaryEngine",
        "ReferenceEngine",
        "first_touch",
        "register",
        "unregister",
    ),
    "._plugin.grid_engines": ("TermStructureEngine", "FiniteDifferenceEngine"),
}
_HOMES = {name: home for home, names in _LAZY.items() for name in names}

__all__ = ["Greeks", "Knock", "Method", "Payoff", "RebateAt", "Side", "TouchProbabilities", *_HOMES]

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "reference":
            return _import_module(".reference", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(_import_module(_HOMES[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
