"""The verdicts in docs/verdicts.md are what the full studies give. `python -m docs.update_verdicts` rewrites them."""

import re

import pytest

from docs.update_verdicts import PAGE
from epicore.teaching._figures import study_figures
from epicore.teaching._findings import Findings
from epicore.teaching._study import figures, load_study, papers

FIGURES = [key for paper in papers().values() if not paper.needs_files for key in paper.figures]
# These run here only in their quick form; `update_verdicts` runs them in full.
MINUTES_LONG = {"sun-fig-2", "sun-fig-3", "sun-fig-6", "zhou-fig-5", "pu-table-1"}


def table_of(key):
    section = re.search(rf"^### .*\(`{key}`\)\n\n((?:\|.*\n)+)", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    return [line.strip("| ").split(" | ") for line in section[1].splitlines()[2:]]


def published(key):
    return [(row[0], row[-1].strip("*")) for row in table_of(key)]


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in FIGURES if key not in MINUTES_LONG])
def test_no_verdict_flips_unseen(key, request):
    study = load_study(figures()[key])
    reads_files = any(part.scenario.network == "file" for part in study.parts)
    findings = Findings(study, data=request.getfixturevalue("shared_data") if reads_files else None)
    list(findings.run())
    assert [(claim.says, judgement.verdict) for claim, judgement in findings.judgements()] == published(key)


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for paper in papers().values() if paper.needs_files for key in paper.figures])
def test_a_quick_rerun_on_timed_contacts_gives_the_published_numbers(key, shared_data):
    """Within two 95% intervals of the quick run, which is four standard errors."""
    findings = Findings(load_study(figures()[key], quick=True), data=shared_data)
    list(findings.run(workers=1))
    rows = table_of(key)
    assert [claim.says for claim in findings.study.claims] == [row[0] for row in rows]
    for claim, row in zip(findings.study.claims, rows, strict=True):
        value, ours = float(row[3].split()[0]), claim.ours.rows(findings.rows)
        assert any(one.value - 2 * one.under <= value <= one.value + 2 * one.over for one in ours), (claim.says, ours)
    assert len(list(study_figures(findings))) == len(findings.study.plots)


def test_the_conferences_three_networks_have_the_same_time_in_contact(shared_data):
    for part in load_study(figures()["stehle-conference"]).parts[:3]:
        contacts = part.scenario.replace(file=shared_data / "contacts" / part.scenario.file).build_network().to_pandas()
        seconds = ((contacts["end"] - contacts["start"]) * contacts.get("weight", 1)).sum()
        assert seconds == pytest.approx(70_261 * 20, rel=1e-4)  # The file's rows.
