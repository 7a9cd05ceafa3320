"""One leg, with all else that its value depends on."""

from typing import NamedTuple

from .._contract.legs import Leg
from .._stepping.events import LegEvents
from .._stepping.trade import Trade

Levels = tuple[float, float]


class Task(NamedTuple):
    trade: Trade
    leg: Leg
    events: LegEvents
    tilt: float = 0.0
    """The power at which the claim grows on a side where no barrier bounds it."""
