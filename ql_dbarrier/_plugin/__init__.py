"""The QuantLib instrument and engines. No other part of the package imports QuantLib."""

from .binary_engine import BinaryEngine
from .fixings import first_touch
from .instrument import DoubleBarrierOption
from .registration import register, unregister
from .series_engines import AnalyticEngine, HaugEngine, KunitomoIkedaEngine, PelsserEngine, ReferenceEngine

__all__ = [
    "AnalyticEngine",
    "BinaryEngine",
    "DoubleBarrierOption",
    "HaugEngine",
    "KunitomoIkedaEngine",
    "PelsserEngine",
    "ReferenceEngine",
    "first_touch",
    "register",
    "unregister",
]
