"""Double-barrier options for QuantLib, NumPy arrays and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._results import Greeks, TouchProbabilities
from ._words import Knock, Method, Payoff, RebateAt, Side

__all__ = [
    "AnalyticEngine",
    "BinaryEngine",
    "DoubleBarrierOption",
    "FiniteDifferenceEngine",
    "Greeks",
    "HaugEngine",
    "Knock",
    "KunitomoIkedaEngine",
    "Method",
    "Payoff",
    "PelsserEngine",
    "RebateAt",
    "ReferenceEngine",
    "Side",
    "TermStructureEngine",
    "TouchProbabilities",
    "first_touch",
    "first_touch_density",
    "greeks",
    "implied_barriers",
    "implied_corridors",
    "implied_vols",
    "plot",
    "price",
    "reference",
    "register",
    "survival_density",
    "touch_probabilities",
    "unregister",
]

if TYPE_CHECKING:
    from . import reference
    from ._densities import first_touch_density, survival_density, touch_probabilities
    from ._plot import plot
    from ._plugin import (
        AnalyticEngine,
        BinaryEngine,
        DoubleBarrierOption,
        HaugEngine,
        KunitomoIkedaEngine,
        PelsserEngine,
        ReferenceEngine,
        first_touch,
        register,
        unregister,
    )
    from ._plugin.grid_engines import FiniteDifferenceEngine, TermStructureEngine
    from ._pricing import greeks, price
    from ._solvers import implied_barriers, implied_corridors, implied_vols
else:
    # Loaded on first use, so that the reference needs no Numba, arrays no QuantLib, and `--help` neither.
    _HOMES = {
        **dict.fromkeys(("first_touch_density", "survival_density", "touch_probabilities"), "._densities"),
        **dict.fromkeys(("FiniteDifferenceEngine", "TermStructureEngine"), "._plugin.grid_engines"),
        **dict.fromkeys(("greeks", "price"), "._pricing"),
        **dict.fromkeys(("implied_barriers", "implied_corridors", "implied_vols"), "._solvers"),
        "plot": "._plot",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "reference":
            return import_module(".reference", __name__)
        globals()[name] = getattr(import_module(_HOMES.get(name, "._plugin"), __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
