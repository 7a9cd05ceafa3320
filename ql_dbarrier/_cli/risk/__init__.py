"""`ql-dbarrier risk`. `figures`, `roll` and `barriers` compute, `tables` adds up, and the rest read and write."""

from .command import risk

__all__ = ["risk"]
