"""Double-barrier options for QuantLib, NumPy arrays and the command line."""

from ._results import Greeks
from ._words import Knock, Method, Payoff, RebateAt, Side

__all__ = ["Greeks", "Knock", "Method", "Payoff", "RebateAt", "Side"]
