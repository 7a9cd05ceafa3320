"""Certificates: what they say, and that a false one is caught."""

import hashlib
import json
import math
import re
from decimal import Decimal
from fractions import Fraction
from html.parser import HTMLParser
from pathlib import Path

import mpmath
import pytest
from click.testing import CliRunner

import ql_dbarrier as dbl
from ql_dbarrier import reference
from ql_dbarrier._certificates import Certificate, certify, provenance
from ql_dbarrier._certificates.decimals import rounded
from ql_dbarrier._certificates.record import fast_verdict
from ql_dbarrier._cli.certify import certify as command
from ql_dbarrier._proofs import derivations
from tests.reference.tools import TRADE, desk_trades, mp

STORED = Path(__file__).with_name("stored") / "certificate-1.json"
FLAGS = "--spot 100 --strike 100 --lower 80 --upper 120 --expiry 0.5 --rate 5% --vol 0.2"
HESTON = {"vol": None, "dividend": 0.05, "model": dbl.Heston(0.04, 1.5, 0.05, 0.4, 0)}
CHANGES = [
    {"knock": "in", "strike": 150, "vol": "0.003"},  # about 1e-5000
    {"strike": 120},
    {"spot": 120, "rebate": "0.1"},
    {"knock": "kiko", "lower_growth": 0.6, "upper_growth": -0.4},
    {"knock": "up_in_up_out", "lower": 105, "expiry": "1/3"},
    {"payoff": "cash", "cash": -3, "strike": None, "upper": "inf"},
    {"method": "images", "touched": "lower", "knock": "kiko", "out_after_in": True},
    {"method": "haug"},
    HESTON,
]


def run(flags):
    return CliRunner().invoke(command, flags.split(), catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize("trade", [TRADE | changes for changes in CHANGES] + desk_trades(4, 60))
def test_a_certificate_holds_the_value_and_survives_json(trade):
    certificate = certify(**trade, digits=20)
    low, high = (mp.mpf(str(end)) for end in certificate.enclosure)
    value = reference.price(**trade | {"method": "auto"}, digits=40)
    assert low <= value <= high and high - low <= abs(value) * mp.mpf("1e-20")
    assert certificate.passed
    assert tuple(Certificate.from_json(certificate.to_json()).check()) == ([], [])


def test_a_trade_beyond_floats_is_enclosed_and_does_not_pass():
    certificate = certify(**TRADE | {"spot": "1e400", "strike": "1e400", "lower": "8e399", "upper": "1.2e400"})
    assert abs(certificate.enclosure[0].scaleb(-398) - Decimal(float(reference.price(**TRADE)))) < 1e-15
    assert not certificate.passed and "refuses this trade" in str(certificate) and certificate.check()


def test_inputs_are_exact_and_their_rounding_is_told_apart():
    binary, decimal = (certify(**TRADE | {"vol": vol}).to_dict() for vol in (0.2, "0.2"))
    assert Fraction(binary["inputs"]["vol"]) == Fraction(0.2) and decimal["inputs"]["vol"] == "0.2"
    moved = abs(mp.mpf(reference.price(**TRADE)) - reference.price(**TRADE | {"vol": "0.2"}))
    assert binary["fast"]["input_rounding"] == "0"
    assert moved < float(decimal["fast"]["input_rounding"]) < 1.02 * moved
    distance = abs(mp.mpf(binary["fast"]["value"]) - reference.price(**TRADE))
    assert distance < float(binary["fast"]["distance"]) < 1.02 * distance


def test_the_tail_bound_covers_the_terms_left_out():
    record = certify(**TRADE | {"payoff": "cash"}, digits=8, method="residues").to_dict()
    (part,), (r, q, vol) = record["series"], (mp.mpf(TRADE[name]) for name in ("rate", "dividend", "vol"))
    x, w, tilt = mp.log(mp.mpf(100) / 80), mp.log(mp.mpf(120) / 80), (r - q) / vol**2 - 0.5

    def mode(k):
        wave = k * mp.pi / w
        size = mp.exp(-r / 2 - tilt * x - (tilt**2 + wave**2) * vol**2 / 4) * wave / (tilt**2 + wave**2)
        return 2 / w * size * mp.sin(wave * x) * (1 - (-1) ** k * mp.exp(tilt * w))

    left_out = abs(reference.price(**TRADE | {"payoff": "cash"}) - mp.fsum(map(mode, range(1, part["terms"] + 1))))
    assert part["series"] == "residues" and 1e-4 < left_out / float(record["tail_bound"]) < 1


@pytest.mark.parametrize("number", ["0.1", "-0.1", "2", "1e-6000", "-7e900"])
def test_rounding_is_outwards(number):
    exact = mpmath.mpf(number)
    low, high = (mp.mpf(str(rounded(exact, 5, up=up))) for up in (False, True))
    assert low <= exact <= high and high - low < 1e-3 * abs(exact)


def test_every_kind_of_sum_names_claims_that_exist():
    names = {claim["name"] for claim in provenance.claims_for(provenance.DERIVED_IN)}
    assert names < {claim.name for claim in derivations().claims()}
    source = "".join(path.read_text(encoding="utf-8") for path in Path(reference.__file__).parent.glob("*.py"))
    assert all(f'"{kind}"' in source for kind in provenance.DERIVED_IN)


def test_the_hash_is_that_of_sha256sums_listing():
    root = Path(dbl.__file__).parent
    paths = sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py") if "_derivations" not in path.parts)
    sums = (hashlib.sha256((root / path).read_text(encoding="utf-8").encode()).hexdigest() for path in paths)
    listing = "".join(f"{digest}  {path}\n" for digest, path in zip(sums, paths, strict=True))
    assert provenance.source_hash() == hashlib.sha256(listing.encode()).hexdigest()


def test_a_stored_version_1_certificate_still_holds():
    certificate = Certificate.from_json(STORED.read_bytes())
    assert certificate.check() and "source" in certificate.check().notes[0]
    assert str(certificate.enclosure[0]) in str(certificate) and str(certificate.enclosure[1]) in certificate.to_html()


def _shifted(record):
    record["enclosure"] = [str(Decimal(end) + Decimal("1e-19")) for end in record["enclosure"]]


@pytest.mark.parametrize(
    ("alter", "problem"),
    [
        (_shifted, "does not hold the value"),
        (lambda record: record["inputs"].update(rate="0.0500000000000000001"), "does not hold the value"),
        (lambda record: record.update(enclosure=["0", "10"]), "too wide for 20 digits"),
        (lambda record: record["fast"].update(value=2.0), "does not follow"),
        (lambda record: record.update(tail_bound="0"), "tail_bound is not what"),
    ],
)
def test_an_altered_certificate_is_caught(alter, problem):
    record = certify(**TRADE, digits=20).to_dict()
    alter(record)
    check = Certificate.from_json(json.dumps(record)).check()
    assert not check and problem in check.problems[0]


def _restated(record, **figures):
    """As a careful forger would: the distance and the verdict follow from the false figures."""
    fast, ends = record["fast"], tuple(map(Decimal, record["enclosure"]))
    fast |= figures
    fast |= fast_verdict(fast["value"], fast["error_bound"], Decimal(fast["input_rounding"]), ends)


def _relabelled(record):
    record["claims"] = [claim | {"label": "proved symbolically"} for claim in record["claims"]]


BENDS = [
    ("fast.input_rounding", lambda record: _restated(record, value=9.99, input_rounding="10")),
    ("fast.value", lambda record: _restated(record, value=9.99, error_bound=10.0)),
    ("fast.error_bound", lambda record: _restated(record, error_bound=1.5 * record["fast"]["error_bound"])),
    ("fast.refused", lambda record: record.update(fast={"refused": "too hard"})),
    ("claims", _relabelled),
    ("claims", lambda record: record.update(claims=[])),
    ("claims", lambda record: record["claims"].pop()),
    ("claims", lambda record: record["claims"][0].update(statement="All is well.")),
    ("series", lambda record: record["series"][0].update(weight="2")),
    ("sources", lambda record: record.update(sources=[])),
    ("approved", lambda record: record.update(approved=True)),
    ("issued", lambda record: record.update(issued="long ago")),
]


@pytest.mark.slow
@pytest.mark.parametrize(("field", "bend"), BENDS)
@pytest.mark.parametrize("issuer", ["the same", "other libraries", "other source"])
def test_a_bent_field_is_a_problem_or_else_is_named_as_unconfirmed(field, bend, issuer):
    record = certify(**TRADE | {"vol": "0.2"}, digits=20).to_dict()
    bend(record)
    record["versions"] |= {"numba": "0.1"} if issuer == "other libraries" else {}
    record |= {"source_sha256": "0" * 64} if issuer == "other source" else {}
    check = Certificate.from_json(json.dumps(record)).check()
    if issuer != "other source" or field in ("fast.input_rounding", "issued") or not record["claims"]:
        assert any(field in problem for problem in check.problems)
    else:
        assert check and "NOT confirmed" in check.notes[-1] and field in check.notes[-1]


def test_the_last_digit_may_differ_only_on_another_processor():
    record = certify(**TRADE, digits=20).to_dict()
    _restated(record, value=math.nextafter(record["fast"]["value"], 0))
    assert not Certificate.from_json(json.dumps(record)).check()
    record["versions"]["processor"] = "another"
    assert Certificate.from_json(json.dumps(record)).check()


def test_a_field_given_twice_is_refused():
    with pytest.raises(ValueError, match="given twice"):
        Certificate.from_json(STORED.read_text().replace('"method"', '"enclosure": ["9", "9"], "method"'))


def test_each_equation_is_cited_with_its_text():
    for certificate in (certify(**TRADE, digits=5), Certificate.from_json(STORED.read_bytes())):
        page = certificate.to_html()
        assert "[Chapter 15: (15.1.1)]" in page and "[Pelsser: (35)]" in page
        assert all(
            title in page and title in str(certificate) for title in ("Analytical Approach", "Curved Boundaries")
        )


def test_a_wrong_fast_value_fails(monkeypatch):
    monkeypatch.setattr("ql_dbarrier._certificates.record.greeks", lambda **terms: dbl.greeks(**terms | {"spot": 99.9}))
    result = run(FLAGS)
    assert result.exit_code == 1 and "OUTSIDE its error bound" in result.output
    assert "installed fast path" in Certificate.from_json(STORED.read_text()).check().problems[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "book"}, "this is not a certificate"),
        ({"format_version": 2}, "format_version must be 1, got 2"),
        ({"enclosure": ["1"]}, "enclosure is missing or malformed"),
        ({"enclosure": ["NaN", "x"]}, "enclosure is missing or malformed"),
        ({"fast": {"refused": "no", "within_bound": True}}, "fast is missing or malformed"),
        ({"fast": {}}, "fast is missing or malformed"),
        ({"inputs": {"spot": "1"}}, "inputs are malformed"),
    ],
)
def test_a_damaged_certificate_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        Certificate.from_json(json.dumps(json.loads(STORED.read_text()) | changes)).check()


def test_the_command_writes_each_format_and_checks_json_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [run(f"{FLAGS} -o a.{kind}").exit_code for kind in ("txt", "json", "html")] == [0, 0, 0]
    low = json.loads(Path("a.json").read_text())["enclosure"][0]
    shown, tags, parser = [], set(), HTMLParser()
    parser.handle_data, parser.handle_starttag = shown.append, lambda tag, _: tags.add(tag)
    parser.feed(Path("a.html").read_text(encoding="utf-8"))
    assert low in shown and low in Path("a.txt").read_text(encoding="utf-8") and not tags & {"script", "link", "img"}
    assert run("--check a.json").output == "The certificate holds.\n"
    Path("a.json").write_text(Path("a.json").read_text().replace('"0.05"', '"0.06"'))
    assert run("--check a.json").exit_code == 1


@pytest.mark.parametrize(
    ("flags", "keyword", "expected"),
    [
        ("", "rate", "0.05"),
        ("--vol 20.1%", "vol", "0.201"),
        ("--vol 20.1 --percent vol", "vol", "0.201"),
        ("--spot 100.000000000000000000001", "spot", "100.000000000000000000001"),
        ("--expiry 2027-04-16 --date 2027-01-15", "expiry", "91/365"),
        ("--expiry 1M", "expiry", "1/12"),
    ],
)
def test_flags_are_taken_as_typed(flags, keyword, expected):
    assert json.loads(run(f"{FLAGS} {flags} --digits 5 --format json").stdout)["inputs"][keyword] == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{FLAGS} --monitoring daily", "monitoring cannot be certified"),
        (f"{FLAGS} --digits 0", "digits must be a whole number"),
        (f"{FLAGS} -o a.pdf", "-o must name"),
        ("--spot 100", "a trade needs"),
        (f"{FLAGS} --check -", "--check takes no other option"),
        ("--check -", "a certificate must be JSON"),
    ],
)
def test_the_command_names_what_it_cannot_use(flags, message):
    result = run(flags)
    assert result.exit_code == 2 and re.search(message, result.output)


def test_each_source_that_a_certificate_may_cite_is_in_the_model_documents_bibliography():
    def words(text):
        return set(re.findall(r"[a-z]+|\d+", text.lower()))

    parts = (Path(__file__).parents[2] / "derivations/document/parts.md").read_text(encoding="utf-8")
    entries = [words(entry) for entry in parts.partition("## bibliography")[2].split("\n- ")]
    for source in provenance._SOURCES.values():
        assert any(words(source) <= entry for entry in entries), source


@pytest.mark.parametrize(
    ("field", "bend"),
    [
        ("series", lambda record: (record["versions"].update(mpmath="1"), record["series"][0].update(weight="7"))),
        ("versions.auditor", lambda record: record["versions"].update(auditor="approved")),
        ("approved", lambda record: record.update(approved=None)),
        ("issued", lambda record: record.update(issued="2999-01-01T00:00:00+00:00")),
        ("source_sha256", lambda record: record.update(source_sha256="")),
    ],
)
def test_nothing_can_be_slipped_in_beside_the_figures(field, bend):
    record = certify(spot=100, strike=100, lower=80, upper=120, expiry=0.5, rate=0, vol=0.25, digits=8).to_dict()
    bend(record)
    (problem,) = Certificate.from_json(json.dumps(record)).check().problems
    assert problem.startswith(f"its {field} ")
