"""Time stepping: monitoring dates, windows, term structures and finite differences."""

from .flat import flat_greeks, flat_value

__all__ = ["flat_greeks", "flat_value"]
