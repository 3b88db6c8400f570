"""Every analysis, in the order in which screens, commands and reports show them."""

import re
from typing import Any

from eegx.base.errors import unknown_choice
from eegx.explain.analysis import Analysis, View
from eegx.explain.checks.section import CALIBRATION, CHECKS, RETRAINING
from eegx.explain.comparison.section import COMPARISON
from eegx.explain.description import DESCRIPTION
from eegx.explain.ensemble import ENSEMBLE
from eegx.explain.epochs import EPOCHS
from eegx.explain.forest.connectivity import FOREST_CONNECTIVITY
from eegx.explain.forest.features import FOREST_FEATURES
from eegx.explain.graphs.class_graphs import CLASS_GRAPHS
from eegx.explain.graphs.combinations import COMBINATIONS
from eegx.explain.leaderboard.section import LEADERBOARD
from eegx.explain.moments import MOMENTS
from eegx.explain.nuisance.section import NUISANCE
from eegx.explain.overview import overview_of
from eegx.explain.patterns.section import PATTERNS
from eegx.explain.people import PEOPLE
from eegx.explain.performance.section import SCORES
from eegx.explain.prediction.section import PREDICTION, PREDICTIONS
from eegx.explain.prediction.stored import NORMS, PROFILE
from eegx.explain.prototypes import PROTOTYPES
from eegx.explain.recording import RECORDING
from eegx.explain.relevance.section import ABLATION, REGIONS, RELEVANCE
from eegx.explain.robustness import ROBUSTNESS
from eegx.explain.second_cohort import SECOND_COHORT
from eegx.explain.signals import QUALITY, SPECTRA
from eegx.explain.states.section import CLUSTERS, STATES
from eegx.explain.studies.section import STUDY_OF_KIND
from eegx.inspection.views import RunView
from eegx.report.choices import Choices
from eegx.report.section import Section

ANALYSES: dict[str, Analysis[Any]] = {}


def register(*analyses: Analysis[Any]) -> None:
    for analysis in analyses:
        # The name becomes that of a file, also inside a model file.
        if analysis.name in ANALYSES or not re.fullmatch("[a-z0-9]+(-[a-z0-9]+)*", analysis.name):
            raise ValueError(f"'{analysis.name}' is taken, or is not lower case with hyphens.")
        ANALYSES[analysis.name] = analysis


register(overview_of(ANALYSES.values()), SCORES, ENSEMBLE, EPOCHS)
register(CHECKS, NUISANCE, ROBUSTNESS, RETRAINING, CALIBRATION)
register(
    PATTERNS,
    MOMENTS,
    RELEVANCE,
    ABLATION,
    REGIONS,
    PROTOTYPES,
    FOREST_FEATURES,
    FOREST_CONNECTIVITY,
)
register(CLASS_GRAPHS, COMBINATIONS, PEOPLE, PROFILE, NORMS)
register(SECOND_COHORT, PREDICTION, PREDICTIONS, LEADERBOARD, *STUDY_OF_KIND.values())
register(DESCRIPTION, SPECTRA, QUALITY, RECORDING, COMPARISON, CLUSTERS, STATES)


def get_analysis(name: str, of: str | None = None) -> Analysis[Any]:
    offered = {key: one for key, one in ANALYSES.items() if of in (None, one.of)}
    if name in offered:
        return offered[name]
    raise unknown_choice("analysis", name, (key for key, one in offered.items() if one.views))


def views_on(screen: str) -> list[tuple[Analysis[Any], View]]:
    return [(one, view) for one in ANALYSES.values() for view in one.views if view.screen == screen]


def run_sections(
    run: RunView, command: str | None = None, choices: Choices | None = None
) -> list[Section]:
    """All that the run's screens show now, or the part of it that one command gives."""
    choices = choices or Choices()
    own = [one.with_switches(choices.given) for one in ANALYSES.values() if one.applies_to(run)]
    return [
        analysis.stored_in(run).section(view, choices)
        for analysis in (*own, *SECOND_COHORT.variants_in(run))
        if command in (None, analysis.command)
        for view in analysis.views
        if view.screen and (run.has(analysis.key) or not (analysis.compute and view.needs_result))
    ]
