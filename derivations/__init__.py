"""Derives every formula of ql-dbarrier from the pricing problem. `python -m derivations` checks every claim."""

from importlib import import_module

from .checker import Claim

# In reading order. Each module derives one result, or ties one part of the code to the results.
MODULES = (
    "problem",
    "images",
    "knock_outs",
    "turns",
    "first_touch",
    "transforms",
    "residues",
    "sine_series",
    "rebates",
    "power_payoffs",
    "poisson",
    "knock_ins",
    "narrow",
    "put_call",
    "haug",
    "greeks",
    "tail_bounds",
    "lipton",
    "dates",
    "misprints",
    "code.fast_terms",
    "code.fast_bounds",
    "code.fast_greeks",
    "code.reference_terms",
    "code.reference_bounds",
    "code.whole_prices",
    "code.contracts",
    "code.fast_narrow",
    "code.fast_haug",
    "code.methods",
    "code.enclosures",
    "code.sweeps",
    "code.heston",
    "code.reference_heston",
    "code.reference_dates",
    "code.reference_words",
    "public.series",
    "public.words",
    "public.engines",
    "public.dates",
    "public.curves",
    "public.exercise",
    "public.heston",
    "public.smile",
    "public.stochastic",
    "public.vanna_volga",
    "public.simulation",
)


def claims(*modules: str) -> list[Claim]:
    """The claims of these modules, or of all."""
    members = (vars(import_module(f"{__name__}.{module}")).values() for module in modules or MODULES)
    return [member for each in members for member in each if isinstance(member, Claim)]


def report(*modules: str) -> int:
    """Prints each claim with its label and verdict, and returns how many failed."""
    from .running import line

    failures = 0
    for claim in claims(*modules):
        verdict = claim.verdict()
        failures += not verdict.passed
        print(line(claim, verdict), flush=True)
    return failures
