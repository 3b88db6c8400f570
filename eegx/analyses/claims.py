"""Whether the eyes example bears out a claim, in a few words."""

from eegx.analyses.comparison.sentences import LEVEL
from eegx.analyses.forest.band_rank import PairFindings
from eegx.analyses.forest.features import ElectrodeFindings
from eegx.analyses.performance.sentences import at_chance
from eegx.base.text import count
from eegx.evaluation import chance
from eegx.evaluation.results import Scores
from eegx.stats.class_tests import ClassTest

_NO_MODEL = "Cannot tell: the model is at chance"


def _said(verdict: str, n_subjects: int) -> str:
    return f"{verdict} in these {count(n_subjects, 'subject')}"


def first_is_higher(test: ClassTest, cell: int, n_subjects: int) -> str:
    if not test.p[cell] <= LEVEL:
        return _said("Not confirmed", n_subjects)
    higher = test.difference(0, 1).value[cell] > 0
    return _said("Confirmed" if higher else "The opposite holds", n_subjects)


def tells_apart(scores: Scores) -> str:
    verdicts = {chance.ABOVE: "Confirmed", chance.BORDERLINE: "Borderline"}
    return _said(
        verdicts.get(scores["chance"]["verdict"], "Not confirmed"), len(scores["subjects"])
    )


def region_leads(scores: Scores, findings: ElectrodeFindings, region: str) -> str:
    top = [feature["region"] for feature in findings.top[:10]]
    return _seen(scores, 2 * top.count(region) > len(top))


def band_leads(scores: Scores, findings: PairFindings, band: str) -> str:
    return _seen(scores, findings.has_leading_band and next(iter(findings.band_rank())) == band)


def _seen(scores: Scores, holds: bool) -> str:
    """No test stands behind these, so they are never called confirmed."""
    return _NO_MODEL if at_chance(scores) else "Seen here too" if holds else "Not seen here"
