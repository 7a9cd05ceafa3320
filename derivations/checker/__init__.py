"""What a claim is, and how it is decided."""

from .claims import Basis, Claim, Verdict, checked, proved, resting_on
from .evidence import Checks, agree, at_most, differ, equal, holds, nonnegative, positive, zero

__all__ = [
    "Basis",
    "Checks",
    "Claim",
    "Verdict",
    "agree",
    "at_most",
    "checked",
    "differ",
    "equal",
    "holds",
    "nonnegative",
    "positive",
    "proved",
    "resting_on",
    "zero",
]
