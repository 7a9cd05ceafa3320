"""Why no claim reaches some of the code.

An entry is a module, a class or a function, or "function: condition" as `prove` prints it, with or without its outcome.
"""

from . import loader

REASONS: dict[str, tuple[str, ...]] = {
    "It chooses, feeds or calls compiled code, so it cannot be traced. The claims in `public` run it as installed.": (
        *loader.UNCOPIED,
        "reference.simulate",
    ),
    "It sorts trades for speed, and no value depends on it.": ("_series.grouping",),
    "It is an interface, a message or a lock.": (
        "reference._series.Series",
        "reference._explained: method == 'auto'",
        "reference._maths._renew_lock",
        "reference._maths: hasattr(os, 'register_at_fork')",
    ),
    "It describes the sums for a certificate, and adds none up.": (
        "reference._balls.parts_of",
        "reference._valuation.Valuation.account",
    ),
    "It reads or refuses a spelling of the input. Tests cover those.": ("reference._inputs",),
    "No payoff in the table has such an exponent.": ("_series.payoffs._row: abs(exponent) == 1 is False",),
    "It guards against a case that its caller has ruled out.": (
        "_series.residues.survival: plain(depth) > 0 is False",
        "_series.images.reflected: plain(low.position) < plain(top) is False",
        "reference._dates.value.Passes.value: path.is_over is True",
        "_series.small_values.survival: width2 > 0 is False",
    ),
    "It keeps the series where another formula does no better.": (
        "_series.contracts._payoff.over_a_floor: applies & (lone.error < result.error) is False",
        "_series.contracts._first_touch.integrated: integral.error < series.error is False",
    ),
    "It refuses a trade whose quadrature does not end. No such trade is known.": (
        "_series.closing.touch_then_claim.step: unfinished & (n >= _MOST_PANELS) is True",
    ),
    "It tries again with more bits, or refuses. The ball is sound at any precision.": (
        "reference._balls.enclosure: precision < valuation.precision(2 * depth + valuation.zero_depth) is False",
        "reference._balls.enclosure: value.is_finite() and radius.is_finite() and (_exactly(value.rad()) <= rounding)",
    ),
    "It refuses dates that would take too long, tries them again more finely, or saves work on them.": (
        "reference._dates.value.Passes.settle: error <= allowed is False",
        "reference._dates.transition.Transition._bell: room <= 0 is True",
        "reference._dates.transition.Transition._matrix: len(self._matrices) > _MOST_KEPT is True",
        "reference._dates.walk.Walk._deep_enough: depth > 1200 is True",
        "reference._dates.walk.Walk._limited",
        "reference._dates.walk.Walk.value",
    ),
    "It rejects a contour. The error bound holds for whichever is chosen, or for the plain series.": (
        "reference._contour._cheapest_box",
        "reference._contour.contour_sum: (found := _cheapest_box(function, tolerance)) is None is True",
    ),
}
