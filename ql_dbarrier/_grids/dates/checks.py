"""Equally spaced checks, by Nyström's method: the value is kept at quadrature nodes, and a step is a band matrix."""

from collections.abc import Callable
from typing import NamedTuple

from ..._contract.timeline import MAX_CHECKS
from ..._terms import Dates
from ..._vector.flow import larger, smaller, when, where
from ..._vector.jets import Real, plain
from ..._vector.lanes import Lanes, Mask
from ..._vector.special import ceil, floor, sqrt
from .arrays import Scratch
from .integrals import NODES_A_DEVIATION, expectation, rule_for
from .leg import LaneLeg, Region
from .loops import each, only_if, total
from .matrices import MOST_NODES, CheckStep, Grid, stride_for

_SLACK = 1e-9  # of the interval, as in `timeline_of`
_MOST_MOVING_NODES = 1024  # beyond them the general quadrature is quicker than a new matrix for each step
_FINER = 1.06  # than a single integral needs, since the steps' errors add up


class Checks(NamedTuple):
    """The checks that count, as `timeline_of` has them, numbered back from 0 at expiry."""

    expiry: Lanes
    interval: Lanes
    first_period: Lanes  # in intervals, until the earliest check
    earliest: Lanes
    latest: Lanes
    is_valid: Mask

    @classmethod
    def of(cls, expiry: Lanes, dates: Dates) -> "Checks":
        span = where(dates.per_year > 0, 1.0, expiry)
        interval, life = span / dates.checks, where(dates.per_year > 0, expiry, 1.0)
        count = life * dates.checks - _SLACK
        earliest = smaller(floor((expiry - dates.start) / interval + _SLACK), larger(ceil(count) - 1, 0.0))
        latest = larger(ceil((expiry - dates.end) / interval - _SLACK), 0.0)
        # Rounded once, since it may be a billionth of the terms that it is the difference of.
        first_period = expiry.emitter.call("fma", life, dates.checks, -earliest)
        return cls(expiry, interval, first_period, earliest, latest, (count <= MAX_CHECKS) & (dates.start <= expiry))

    def time(self, number: Lanes) -> Lanes:
        return where(number == 0, self.expiry, (self.first_period + (self.earliest - number)) * self.interval)

    @property
    def is_live_now(self) -> Mask:
        return self.expiry == 0

    @property
    def is_empty(self) -> Mask:
        return self.earliest < self.latest

    @property
    def end(self) -> Lanes:
        return self.time(self.latest)

    @property
    def steps(self) -> Lanes:
        return larger(self.earliest - self.latest + 1, 1.0)

    @property
    def shortest(self) -> Lanes:
        """The time whose deviation the nodes resolve."""
        return smaller(self.interval, self.expiry)

    def value(self, leg: LaneLeg, scratch: Scratch) -> Real:
        only_at_expiry = when(self.earliest == 0, lambda: _closed_form(self, leg, leg.market.start, self.expiry))
        return when(self.earliest > 0, lambda: _Rollback(self, leg, scratch).value(), only_at_expiry)


def _closed_form(checks: Checks, leg: LaneLeg, y: Real, time_left: Lanes) -> Real:
    """The value of an untouched leg when no check is left, unless at expiry. So the strike needs no node."""
    law = leg.law(y, time_left)

    def within(region: Region) -> Real:
        low, high, (claims, cash), _ = region
        claim = when(claims != 0, lambda: leg.claim_within(y, time_left, low, high))
        return claims * claim + when(cash != 0, lambda: cash * leg.discount(time_left) * law.probability(low, high))

    return leg.over_regions(where(checks.latest == 0, leg.corridor(leg.expiry), (-leg.far, leg.far)), within)


class _Rollback:
    """A leg's value, taken back from the last check before expiry to today.

    It is kept at a grid's nodes as far back as the second check. The first period may be of any length, so the
    integral over the position at the first check has nodes of its own.
    """

    def __init__(self, checks: Checks, leg: LaneLeg, scratch: Scratch) -> None:
        self.checks, self.leg, self.scratch = checks, leg, scratch
        self.last = larger(checks.latest, 1.0)
        self.checks_on_grid = checks.earliest - self.last
        self.step, self.discount = leg.law(0.0, checks.interval), leg.discount(checks.interval)
        # A step's density is integrated against a value that is smoother the more steps have made it.
        self.sharpness = _FINER * sqrt((1 + 1 / larger(self.checks_on_grid, 1.0)) * self.step.sharpness2)
        self.reach = leg.reach(checks.time(self.last))
        span = smaller(self.reach[1], leg.ceiling) - larger(self.reach[0], leg.floor)
        # One grid serves every check, unless the corridor changes or a strong drift takes paths across too many nodes.
        self.grid_moves = (leg.widening != 0) | (NODES_A_DEVIATION * span * self.sharpness > 0.85 * MOST_NODES)
        most_nodes = where(self.grid_moves, _MOST_MOVING_NODES, MOST_NODES)
        self.grid, self.earlier_grid = Grid(scratch, most_nodes), Grid(scratch, most_nodes)
        self.values = scratch.array(MOST_NODES)

    def value(self) -> Real:
        leg, time, has_grid = self.leg, self.checks.time(self.checks.earliest), self.checks_on_grid > 0
        with only_if(has_grid):
            self._roll_back()
        law, corridor = leg.law(leg.market.start, time), leg.corridor(time)

        def untouched(y: Real) -> Real:
            return when(has_grid, lambda: self._from_the_grid(y), when(~has_grid, lambda: self._at_last_check(y)))

        def over(region: Region) -> Real:
            def worth(y: Real) -> Real:
                knocked_in = when(~region.is_inside, lambda: leg.vanilla(y, leg.expiry - time))
                return when(region.is_inside, lambda: untouched(y), knocked_in)

            is_owed, finest = region.is_inside | (region.stake.claims > 0), plain(self.step.deviation)
            return when(is_owed, lambda: expectation(law, region.low, region.high, worth, finest=finest))

        return leg.discount(time) * (leg.over_regions(corridor, over) + leg.rebates_at_a_check(law, corridor))

    def _roll_back(self) -> None:
        """Leaves the grid and its values at the second check."""
        leg, values, grid, earlier_grid = self.leg, self.values, self.grid, self.earlier_grid
        self._lay(grid, self.last)
        with each(grid.blocks) as block:
            y = grid.nodes[block]
            values[block] = self._checked(y, self.last, lambda: self._at_last_check(y))

        steps, growth = self.checks_on_grid - 1, self._growth()
        # What a knock-in earns changes from check to check, so it too is taken a step at a time.
        stride = where(self.grid_moves | leg.knocks_in, 1.0, stride_for(steps, growth))
        step, results = (
            CheckStep(self.scratch, earlier_grid, grid, self.step, self.discount),
            self.scratch.array(MOST_NODES),
        )
        with each(ceil(steps / stride)) as turn, only_if(self.scratch.has_sufficed):
            number = self.last + turn * stride
            with only_if(self.grid_moves | (turn == 0)):
                self._lay(earlier_grid, number + 1)
                step.build(lambda y: self._rebates(y, number))
            with only_if(stride > 1):
                step.repeat(values, smaller(stride, steps - turn * stride), growth)
            with only_if(stride == 1):
                with each(earlier_grid.blocks) as block:
                    results[block] = self._checked(
                        earlier_grid.nodes[block], number + 1, lambda: step.apply(values, block)
                    )
                with each(earlier_grid.blocks) as block:
                    values[block] = results[block]
            with only_if(self.grid_moves):
                grid.copy(earlier_grid)

    def _growth(self) -> Lanes:
        """The log of how far drift, the payoff and a negative rate can stretch one step beyond a symmetric one."""
        deviation = plain(self.step.deviation)
        pull = abs(plain(self.step.mean)) / deviation + abs(self.leg.claim.power) * deviation
        return 0.5 * pull * pull + larger(-plain(self.leg.market.rate) * self.checks.interval, 0.0)

    def _at_last_check(self, y: Real) -> Real:
        return _closed_form(self.checks, self.leg, y, self.last * self.checks.interval)

    def _checked(self, y: Lanes, number: Lanes, untouched: Callable[[], Real]) -> Real:
        """The value at a check's nodes. Those outside the corridor have knocked in."""
        floor, ceiling = self.leg.corridor(self.checks.time(number))
        is_in = self.leg.knocks_in & ((y < floor) | (y > ceiling))
        return when(is_in, lambda: self.leg.vanilla(y, number * self.checks.interval), when(~is_in, untouched))

    def _from_the_grid(self, y: Real) -> Real:
        """The value at the first check, from the nodes of the second."""
        first, count = self.grid.band(plain(y), self.step)
        chance, values = self.grid.chances(y, self.step, first), self.values.after(first)
        paid = self._rebates(y, self.checks.earliest - 1)
        return self.discount * (total(count, lambda index: chance(index) * values.one(index)) + paid)

    def _rebates(self, y: Real, number: Lanes) -> Real:
        """What this check is expected to pay, seen from the one before."""
        law, corridor = self.leg.law(y, self.checks.interval), self.leg.corridor(self.checks.time(number))
        return self.leg.rebates_at_a_check(law, corridor)

    def _lay(self, grid: Grid, number: Lanes) -> None:
        """Nodes where paths can be: in the corridor, and up to one step beyond a barrier that knocks in."""
        leg, time = self.leg, self.checks.time(number)
        lowest, highest = where(self.grid_moves, leg.law(0.0, time).reach, self.reach)
        (down, up), (floor_before, ceiling_before) = self.step.reach, leg.corridor(time - self.checks.interval)
        one_step_out = larger(lowest, floor_before + down), smaller(highest, ceiling_before + up)
        grid.clear()
        with each(time.emitter.lanes(3.0)) as index:
            region = leg.region(index, leg.corridor(time))
            low, high = where(region.is_inside, (lowest, highest), one_step_out)
            low, high = larger(low, region.low), smaller(high, region.high)
            with only_if((low < high) & (region.is_inside | (region.stake.claims > 0))):
                grid.extend(low, high, rule_for((high - low) * self.sharpness))
