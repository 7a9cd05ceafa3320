"""A calibrated local volatility, as plain data."""

from typing import NamedTuple

from .curves import Floats


class SlicedVariance(NamedTuple):
    """Within each slice of time, log spot accrues the variance a(y) dτ, where y = ln(spot / forward).

    Times are calendar days from now, and need not be whole. The clock τ is linear between its knots and never falls. It
    runs at about the variance at the money, so that a(y) is of order one.
    """

    knots: Floats
    """Ascending days from 0, to the end of the last slice or beyond."""
    clock: Floats
    """τ at each knot, from 0."""
    days: Floats
    """0, and then the end of each slice."""
    y: Floats
    """Ascending, and fine enough that ln a is linear between neighbours. Beyond the ends it is flat."""
    log_variances: Floats
    """ln a, with a row for each slice and a column for each y."""
