"""What a book's cells mean: from blocks of text to the keywords of `price`."""

from .cells import Trades
from .columns import find_column
from .reader import TradeReader, book_of_flags, check_cell, read_flags, trade_of_flags

__all__ = ["TradeReader", "Trades", "book_of_flags", "check_cell", "find_column", "read_flags", "trade_of_flags"]
