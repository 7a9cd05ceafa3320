"""What a certificate rests on: the claims, their papers, the libraries and the source."""

import hashlib
import platform
import re
from collections.abc import Collection, Iterator
from functools import cache
from importlib import resources
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from numba.core.registry import cpu_target

from .._proofs import derivations

_LIBRARIES = ("ql-dbarrier", "mpmath", "python-flint", "numpy", "scipy", "numba")
_ALWAYS = "problem code.reference_terms code.reference_bounds code.enclosures"
_SINES = "transforms sine_series power_payoffs poisson tail_bounds"
_IMAGES = "images knock_outs turns first_touch knock_ins"
DERIVED_IN = {
    "closed form": _IMAGES,
    "images": _IMAGES,
    "contour integral": _IMAGES,
    "residues": _SINES,
    "first-touch residues": "transforms residues rebates tail_bounds",
    "lipton": f"{_SINES} residues rebates lipton code.reference_heston",
}
"""For each kind of sum, the modules of the derivations that it rests on."""

# How each text numbers its equations, and how it is cited.
_EQUATIONS = {r"\(15\.\d\.\d\)": "Chapter 15", r"(?<![\w)])\(\d\d?\)": "Pelsser"}
_SOURCES = {
    "Pelsser|residues|sine_series": "Pelsser, A. (1997). Pricing Double Barrier Options: An Analytical Approach.",
    "Kunitomo|images": "Kunitomo, N. and Ikeda, M. (1992). Pricing Options with Curved Boundaries. "
    "Mathematical Finance 2(4), 275-298.",
    "Chapter 15": "Chapter 15, Double Barrier Options, of a textbook that the copy does not name. "
    "It prints Kunitomo and Ikeda's formulas.",
    "Vector Risk": "Vector Risk Pty Ltd (2017). Double Barrier Option, version 8.0.7970.",
    "Lipton": "Lipton, A. (2001). Mathematical Methods for Foreign Exchange. World Scientific.",
}


def cited(statement: str) -> str:
    """A claim's statement, with the text of each equation that it gives by number."""
    for pattern, text in _EQUATIONS.items():
        numbers = ", ".join(dict.fromkeys(re.findall(pattern, statement)))
        if numbers and f"[{text}: " not in statement:
            statement += f" [{text}: {numbers}]"
    return statement


def sources_of(claims: Collection[dict[str, str]]) -> list[str]:
    said = " ".join(f"{claim['name']} {cited(claim['statement'])}" for claim in claims)
    return [source for pattern, source in _SOURCES.items() if re.search(pattern, said, re.IGNORECASE)]


def claims_for(kinds: Collection[str]) -> list[dict[str, str]]:
    package = derivations()
    wanted = set(" ".join([_ALWAYS, *(DERIVED_IN[kind] for kind in kinds)]).split())
    claims = package.claims(*sorted(wanted, key=package.MODULES.index))
    claims += [claim for claim in package.claims("code.contracts") if ".reference_" in claim.name]
    return [{"name": claim.name, "label": claim.label, "statement": cited(claim.statement)} for claim in claims]


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "from source"


def versions() -> dict[str, str]:
    """With the processor, since the fast value's last digits depend on it."""
    _, processor, features = cpu_target.target_context.codegen().magic_tuple()
    machine = f"{platform.system()} {platform.machine()} {processor}" + " with FMA" * ("+fma" in features)
    libraries = {library: _version(library) for library in _LIBRARIES}
    return libraries | {"python": platform.python_version(), "processor": machine}


def _sources(folder: Any, prefix: str = "") -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir() and entry.name != "_derivations":  # Only a wheel has those inside the package.
            yield from _sources(entry, f"{prefix}{entry.name}/")
        elif entry.name.endswith(".py"):
            yield prefix + entry.name, entry.read_bytes().replace(b"\r\n", b"\n")


@cache
def source_hash() -> str:
    """The SHA-256 of what `sha256sum` prints for the package's modules, in order of their paths within it."""
    sources = sorted(_sources(resources.files(__name__.partition(".")[0])))
    listing = "".join(f"{hashlib.sha256(text).hexdigest()}  {path}\n" for path, text in sources)
    return hashlib.sha256(listing.encode()).hexdigest()
