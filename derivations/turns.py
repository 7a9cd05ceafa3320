"""Which barrier is touched first: the images as an inclusion-exclusion over touches in turn.

Turn j is the event that a path touches the two barriers alternately j times, ending on the lower one. The upper
barrier's turns are the mirror image.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from . import images
from .checker import Checks, equal, holds, proved, resting_on
from .images import Source, reflect
from .problem import MIRROR, floor, x

laps = sp.Symbol("m", integer=True, nonnegative=True)


class Turn(NamedTuple):
    """The density of the paths in one turn, on each side of the lower barrier."""

    number: Expr
    sign: int
    beyond: Source
    inside: Source

    def at(self, count: Expr) -> "Turn":
        sources = (Source(*(part.subs(laps, count) for part in source)) for source in (self.beyond, self.inside))
        return Turn(self.number.subs(laps, count), self.sign, *sources)


@cache
def odd_and_even() -> tuple[Turn, Turn]:
    starts = (2 * laps + 1, 1, images.direct().at(laps)), (2 * laps + 2, -1, images.mirrored().at(-laps - 1))
    odd, even = (Turn(number, sign, start, reflect(start, floor)) for number, sign, start in starts)
    return odd, even


def turn(number: int) -> Turn:
    return odd_and_even()[1 - number % 2].at((number - 1) // 2)


@resting_on(
    "the reflection principle",
    "A path that ends below the lower barrier has touched it, so its turn j + 1 is the upper barrier's turn j.",
)
def one_more_touch() -> Checks:
    odd, even = odd_and_even()
    yield holds(turn(1).beyond == Source(x))
    for earlier, later in ((odd, even), (even, odd.at(laps + 1))):
        yield equal(later.number, earlier.number + 1)
        yield equal(later.beyond.density, earlier.inside.density.xreplace(MIRROR))


@proved("Inside the corridor, the two barriers' turns are all the images but the spot itself, with the other sign.")
def turns_are_the_images() -> Checks:
    odd, even = odd_and_even()
    direct, mirrored = images.direct(), images.mirrored()
    yield equal(odd.sign * odd.inside.density, mirrored.at(laps).density)
    yield equal(odd.sign * odd.inside.density.xreplace(MIRROR), mirrored.at(-laps - 1).density)
    yield equal(even.sign * even.inside.density, -direct.at(-laps - 1).density)
    yield equal(even.sign * even.inside.density.xreplace(MIRROR), -direct.at(laps + 1).density)


def _completion(touches: str, number: int) -> int | None:
    """Which of a path's touches, a word in L and U, completes this turn."""
    place = -1
    for wanted in ("UL" * number)[-number:]:
        if (place := touches.find(wanted, place + 1)) < 0:
            return None
    return place


@resting_on(
    "induction on the number of touches",
    "Turns are nested and cancel in pairs, leaving the first touch. Stopping early errs by one turn left out at most.",
)
def inclusion_exclusion() -> Checks:
    most = 8
    worth: dict[int | None, Expr] = {None: sp.S.Zero}
    worth.update(enumerate(sp.symbols(f"paid_at_touch:{most}")))
    # Repeated touches of one barrier complete no turn, so a path is its first touch and its number of changes.
    words = [(pair * most)[:length] for pair in ("LU", "UL") for length in range(1, most + 1)]
    for touches in words:
        paid = [worth[_completion(touches, number)] for number in range(1, most + 3)]
        error = worth[0] if touches[0] == "L" else sp.S.Zero
        for count, (this, following) in enumerate(pairwise(paid)):
            error -= (-1) ** count * this
            yield holds(error in (0, (-1) ** (count + 1) * following) and (this != 0 or following == 0))
