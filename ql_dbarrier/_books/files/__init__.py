"""Files of trades, read as blocks of cells. Nothing here knows what the cells mean."""

from .book import Block, Book, Cell, Dialect
from .frames import Source
from .opening import open_book

__all__ = ["Block", "Book", "Cell", "Dialect", "Source", "open_book"]
