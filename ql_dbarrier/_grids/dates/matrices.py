"""Nodes, the band matrix of one step between them, and its powers."""

from collections.abc import Callable

from ..._series.images import NORMAL_PEAK
from ..._vector.flow import larger, smaller, where
from ..._vector.jets import Real
from ..._vector.lanes import Lanes
from ..._vector.special import ceil, exp, floor, sqrt
from .arrays import Array, Scratch
from .integrals import Law, PanelRule
from .loops import WIDTH, Variable, across, each, lane, only_if, total

MOST_NODES = 4096
_MOST_ENTRIES = 64 * MOST_NODES
_TAIL = 32.0  # Chebyshev terms below exp(-32) are left out
_GROWTH = 3.0  # and those kept stay below exp(3), which bounds how far they cancel
_FEWEST_STEPS = 40  # for fewer, the expansion needs as many products as stepping does


class Grid:
    """Ascending nodes, with their quadrature weights, in blocks of WIDTH."""

    def __init__(self, scratch: Scratch, most_nodes: Lanes) -> None:
        self.nodes, self.weights = scratch.array(MOST_NODES), scratch.array(MOST_NODES)
        self._scratch, self._most_nodes, self._blocks = scratch, most_nodes, Variable(scratch.emitter)

    @property
    def blocks(self) -> Lanes:
        return self._blocks.get()

    def clear(self) -> None:
        self._blocks.set(0.0)

    def extend(self, low: Lanes, high: Lanes, rule: PanelRule) -> None:
        fits = self._scratch.check(WIDTH * (self.blocks + rule.panels * rule.blocks) <= self._most_nodes)
        with only_if(fits), each(rule.panels) as panel, each(rule.blocks) as index:
            nodes, weights = rule.block(panel, index)
            self._append(low + (high - low) * nodes, (high - low) * weights)

    def copy(self, other: "Grid") -> None:
        self.clear()
        with each(other.blocks) as block:
            self._append(other.nodes[block], other.weights[block])

    def _append(self, nodes: Lanes, weights: Lanes) -> None:
        self.nodes[self.blocks], self.weights[self.blocks] = nodes, weights
        self._blocks.set(self.blocks + 1)

    def band(self, y: Lanes, step: Law) -> tuple[Lanes, Lanes]:
        """The first node that a step from a block of ascending positions can reach, and how many it can."""

        def count_below(level: Lanes) -> Lanes:
            return across(total(self.blocks, lambda block: where(self.nodes[block] < level, 1.0, 0.0)))

        down, up = step.reach
        first = count_below(lane(y, 0) + down)
        return first, larger(count_below(lane(y, WIDTH - 1) + up) - first, 0.0)

    def chances(self, y: Real, step: Law, first: Lanes) -> Callable[[Lanes], Real]:
        """Of a step from y to each node, counted from the `first`: the density times the node's weight."""
        nodes, weights, per_deviation = self.nodes.after(first), self.weights.after(first), 1 / step.deviation
        peak = NORMAL_PEAK * per_deviation

        def chance(index: Lanes) -> Real:
            z = ((nodes.one(index) - y) - step.mean) * per_deviation
            return exp(-0.5 * z * z) * (weights.one(index) * peak)

        return chance


class CheckStep:
    """The map from values at one check to those at the check before: discount * (matrix @ values + paid).

    Each block of rows keeps only its band of columns.
    """

    def __init__(self, scratch: Scratch, rows: Grid, columns: Grid, law: Law, discount: Real) -> None:
        self._scratch, self._rows, self._columns, self._law, self._discount = scratch, rows, columns, law, discount
        self._entries = scratch.array(_MOST_ENTRIES)
        self._firsts, self._counts, self._starts, self._paid = (scratch.array(MOST_NODES) for _ in range(4))

    def build(self, paid: Callable[[Lanes], Real]) -> None:
        """For the nodes that the two grids now have."""
        used = Variable(self._scratch.emitter)
        with each(self._rows.blocks) as block:
            y, start = self._rows.nodes[block], used.get()
            first, count = self._columns.band(y, self._law)
            count = where(self._scratch.check(start + WIDTH * count <= _MOST_ENTRIES), count, 0.0)
            self._firsts[block], self._counts[block], self._starts[block] = first, count, start
            self._paid[block] = paid(y)
            used.set(start + WIDTH * count)
            entries, chance = self._entries.after(start), self._columns.chances(y, self._law, first)
            with each(count) as index:
                entries[index] = chance(index)

    def apply(self, values: Array, block: Lanes) -> Real:
        """One block of the result."""
        entries, values = self._entries.after(self._starts[block]), values.after(self._firsts[block])
        product = total(self._counts[block], lambda index: entries[index] * values.one(index))
        return self._discount * (product + self._paid[block])

    def repeat(self, values: Array, count: Lanes, growth: Lanes) -> None:
        """Takes n = `count` steps in about sqrt(32 n) products, in place. The rows must be the columns.

        The eigenvalues x are in or near (0, 1), where x^n is the sum over whole k of C(2n, n + k) T_k(2x - 1) / 4^n,
        and the coefficients fall as exp(-k^2 / n). Drift and a growing payoff let T_k grow as exp(2k sqrt(growth)).
        """
        blocks, coefficient = self._rows.blocks, Variable(count.emitter, 1.0)
        pair = self._scratch.array(2 * MOST_NODES)  # T_k of the values, for the latest even k and the latest odd
        with each(blocks) as block:
            pair[block] = pair[block + MOST_NODES / WIDTH] = values[block]

        def add_term(k: Lanes) -> Lanes:
            """T_{k+1}(z) = 2z T_k(z) - T_{k-1}(z), but T_1(z) = z."""
            parity = k - 2 * floor(0.5 * k)
            current, other = pair.after(MOST_NODES * parity), pair.after(MOST_NODES * (1 - parity))
            coefficient.set(coefficient.get() * (count - k) / (count + k + 1))
            weight, (gain, memory) = 2 * coefficient.get(), where(k == 0, (1.0, 0.0), (2.0, 1.0))
            with each(blocks) as block:
                other[block] = term = gain * (2 * self.apply(current, block) - current[block]) - memory * other[block]
                values[block] = values[block] + weight * term
            return weight

        degree = ceil(count * sqrt(growth) + sqrt(count * (_TAIL + count * growth)))
        share = 1 / (1 + total(smaller(degree, count), add_term))  # the coefficients sum to one
        with each(blocks) as block:
            values[block] = share * values[block]


def stride_for(count: Lanes, growth: Lanes) -> Lanes:
    """How many of these steps to `repeat` at once."""
    stride = ceil(count / larger(ceil(count * growth / _GROWTH), 1.0))
    return where(stride >= _FEWEST_STEPS, stride, 1.0)
