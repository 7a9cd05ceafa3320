"""Double-barrier options for QuantLib, NumPy arrays and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._contract.words import Knock, Method, Payoff, RebateAt, Side
from ._results import Greeks, TouchProbabilities

__all__ = [
    "AnalyticEngine",
    "BarrierOption",
    "BinaryEngine",
    "BookReading",
    "Certificate",
    "DoubleBarrierOption",
    "FiniteDifferenceEngine",
    "FxMarket",
    "Greeks",
    "HaugEngine",
    "Heston",
    "HestonEngine",
    "Knock",
    "KunitomoIkedaEngine",
    "Ladder",
    "Method",
    "MixingFit",
    "Payoff",
    "PelsserEngine",
    "QuantoEngine",
    "RebateAt",
    "ReferenceEngine",
    "Side",
    "SimulationEngine",
    "SmileEngine",
    "TermStructureEngine",
    "TouchProbabilities",
    "VannaVolgaEngine",
    "calibrate_mixing",
    "certify",
    "first_touch",
    "first_touch_density",
    "greeks",
    "implied_barriers",
    "implied_corridors",
    "implied_vols",
    "plot",
    "price",
    "quote_risk",
    "read_book",
    "read_markets",
    "reference",
    "register",
    "revalue",
    "spot_ladder",
    "survival_density",
    "touch_probabilities",
    "unregister",
]

if TYPE_CHECKING:
    from . import reference
    from . import symbolic as symbolic
    from ._arrays.densities import first_touch_density, survival_density, touch_probabilities
    from ._arrays.mixing import MixingFit, calibrate_mixing
    from ._arrays.pricing import greeks, price
    from ._arrays.solvers import implied_barriers, implied_corridors, implied_vols
    from ._books.markets import read_markets
    from ._books.reading import BookReading, read_book
    from ._certificates import Certificate, certify
    from ._fx.market import FxMarket
    from ._market.heston import Heston
    from ._plot import plot
    from ._plugin.engines.binary import BinaryEngine
    from ._plugin.engines.grids import FiniteDifferenceEngine, TermStructureEngine
    from ._plugin.engines.heston import HestonEngine
    from ._plugin.engines.quanto import QuantoEngine
    from ._plugin.engines.series import AnalyticEngine, HaugEngine, KunitomoIkedaEngine, PelsserEngine, ReferenceEngine
    from ._plugin.engines.simulation import SimulationEngine
    from ._plugin.engines.smile import SmileEngine
    from ._plugin.engines.vanna_volga import VannaVolgaEngine
    from ._plugin.instruments.double_barrier import DoubleBarrierOption
    from ._plugin.instruments.fixings import first_touch
    from ._plugin.instruments.registration import register, unregister
    from ._plugin.instruments.single_barrier import BarrierOption
    from ._risk.ladder import Ladder, spot_ladder
    from ._risk.quotes import quote_risk
    from ._risk.scenarios import revalue
else:
    # Loaded on first use, so that the reference needs no Numba, arrays no QuantLib, and `--help` neither.
    _HOMES = {
        "._arrays.densities": "first_touch_density survival_density touch_probabilities",
        "._arrays.pricing": "greeks price",
        "._arrays.solvers": "implied_barriers implied_corridors implied_vols",
        "._certificates": "Certificate certify",
        "._market.heston": "Heston",
        "._plot": "plot",
        "._risk.ladder": "Ladder spot_ladder",
        "._risk.scenarios": "revalue",
        "._risk.quotes": "quote_risk",
        "._arrays.mixing": "MixingFit calibrate_mixing",
        "._books.reading": "BookReading read_book",
        "._plugin.engines.simulation": "SimulationEngine",
        "._books.markets": "read_markets",
        "._fx.market": "FxMarket",
        "._plugin.engines.binary": "BinaryEngine",
        "._plugin.engines.grids": "FiniteDifferenceEngine TermStructureEngine",
        "._plugin.engines.heston": "HestonEngine",
        "._plugin.engines.quanto": "QuantoEngine",
        "._plugin.engines.series": "AnalyticEngine HaugEngine KunitomoIkedaEngine PelsserEngine ReferenceEngine",
        "._plugin.engines.smile": "SmileEngine",
        "._plugin.engines.vanna_volga": "VannaVolgaEngine",
        "._plugin.instruments.double_barrier": "DoubleBarrierOption",
        "._plugin.instruments.fixings": "first_touch",
        "._plugin.instruments.registration": "register unregister",
        "._plugin.instruments.single_barrier": "BarrierOption",
    }

    def __getattr__(name: str) -> object:
        if name not in __all__ and name != "symbolic":  # which needs sympy, so `import *` leaves it out
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = next((home for home, names in _HOMES.items() if name in names.split()), None)
        globals()[name] = getattr(import_module(home, __name__), name) if home else import_module(f".{name}", __name__)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
