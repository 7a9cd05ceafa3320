"""The command `prove`, and the model document."""

import math
import re
import subprocess
import sys
from collections import Counter
from html import escape
from html.parser import HTMLParser
from pathlib import Path

import pytest

import derivations
from derivations.checker import Verdict
from derivations.code.branches import Branch
from derivations.code.coverage import Coverage
from derivations.document import manual, page
from derivations.document.evidence import MODELS, is_sound
from derivations.document.evidence.findings import Comparison, Plot, Study
from derivations.running import Run


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def prove(folder, *arguments):
    root = str(Path(derivations.__file__).parents[1])
    start = f"import sys; sys.path.append({root!r}); from ql_dbarrier._cli import main; main()"
    command = [sys.executable, "-c", start, "prove", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / "derivations.py").write_text("raise SystemExit('the wrong module')")
    done = prove(folder, "transforms", "--report", "model.html")
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("3 claims, 0 failed\n")
    return (folder / "model.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_report_is_one_page_with_every_claim_and_its_equations(report):
    tags = Tags(report).found
    assert [tag for tag, given in tags if "src" in given] == []
    assert {given.get("id") for tag, given in tags if tag == "tr"} >= {claim.name for claim in derivations.claims()}
    texts = (path.read_text(encoding="utf-8") for path in (Path(derivations.__file__).parent / "document").glob("*.md"))
    assert sum(given.get("display") == "block" for _, given in tags) == sum(text.count("```math") for text in texts)
    assert re.findall(r"{{\w+}}|```|\\frac", report) == []


@pytest.mark.slow
def test_every_link_leads_to_one_place_on_the_page(report):
    tags = [given for _, given in Tags(report).found]
    places = Counter(f"#{given['id']}" for given in tags if "id" in given)
    links = {given[name] for given in tags for name in ("href", "xlink:href") if name in given}
    assert [link for link in links if places[link] != 1] == []


@pytest.mark.parametrize("passage", manual.QUOTED)
def test_a_quoted_passage_cites_no_page_that_the_document_lacks(passage):
    assert manual.pages_cited(passage) <= set(manual.ANCHORS)


@pytest.mark.slow
def test_the_scope_stands_beside_the_verdict(report):
    head = report[: report.index("<h2")]
    assert "Every other model is only checked on examples" in head
    assert [model.name for model in MODELS if escape(model.name) not in head] == []


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.anchor)
def test_each_model_has_a_whole_study(report, model):
    section = re.split("<h[23]", report.partition(f'<h3 id="{model.anchor}">')[2])[0]
    _, *parts = section.split("<h4>")
    limits, convergence, stresses, benchmarks = parts
    assert limits.count(">Holds<") >= 3 and stresses.count(">Holds<") >= 8
    assert "<svg" in convergence
    assert "QuantLib" in benchmarks and "Our simulation" in benchmarks


@pytest.mark.slow
def test_the_bibliography_has_every_work_that_is_cited(report):
    text, _, bibliography = report.partition('<h2 id="bibliography">')
    cited = set(re.findall(r"([A-Z][a-z]+)(?: \(|, )((?:19|20)\d\d)\)", text))
    entries = bibliography.split("<li>")
    assert ("Ikeda", "1992") in cited
    assert [(name, year) for name, year in cited if not any(name in e and year in e for e in entries)] == []


@pytest.mark.slow
def test_a_partial_run_says_so(report):
    assert report.count(">Not run<") == len(derivations.claims()) - 3
    assert f"The other {len(derivations.claims()) - 3} were not run." in report
    assert 'class="verdict partial"' in report


HOLDING = Run(dict.fromkeys(derivations.claims(), Verdict(True)), Coverage(5, {}, []))


def evidence_with(*comparisons):
    study = Study(list(comparisons), Plot("", "Terms", [1, 2], {"Error": [1, 0.1]}), "itself", [], [])
    return {MODELS[0]: study}


@pytest.mark.slow
def test_a_failed_claim_and_an_unreached_branch_are_shown():
    unreached = HOLDING._replace(coverage=Coverage(5, {}, [Branch("_series.images.touch")]))
    assert not unreached.passed
    verdicts = HOLDING.verdicts | {derivations.claims()[0]: Verdict(False, "1 < 2")}
    html = page(unreached._replace(verdicts=verdicts), evidence_with())
    for part in (f"1 of {len(verdicts)} claims fail.", "1 &lt; 2", "neither a claim nor a reason"):
        assert part in html


@pytest.mark.slow
@pytest.mark.parametrize(
    ("evidence", "kind"),
    [
        (evidence_with(Comparison("near", 1, 1.05, 0.1), Comparison("refused", math.nan, 1, 0.1, "why")), "passed"),
        (evidence_with(Comparison("far", 1, 1.2, 0.1)), "failed"),
        (evidence_with(Comparison("silent", math.nan, 1, 0.1)), "failed"),
        ({MODELS[0]: "the study raised"}, "failed"),
    ],
)
def test_the_verdict_is_green_only_if_the_studies_pass(evidence, kind):
    assert f'<div class="verdict {kind}">' in page(HOLDING, evidence)
    assert is_sound(evidence) == (kind == "passed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"), [(["imagse"], "no module 'imagse'"), (["--report", "absent/model.html"], "absent")]
)
def test_bad_arguments_stop_it_before_the_wait(tmp_path, arguments, cause):
    done = prove(tmp_path, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
