"""Every analysis, in the order in which screens, commands and reports show them."""

import re
from typing import Any

from eegx.analyses.base import Analysis, View
from eegx.analyses.checks.section import CALIBRATION, CHECKS, RETRAINING
from eegx.analyses.comparison.section import COMPARISON
from eegx.analyses.controls.section import CONTROLS
from eegx.analyses.description.section import DESCRIPTION
from eegx.analyses.ensemble import ENSEMBLE
from eegx.analyses.epochs import EPOCHS
from eegx.analyses.forest.connectivity import FOREST_CONNECTIVITY
from eegx.analyses.forest.features import FOREST_FEATURES
from eegx.analyses.graphs.class_graphs import CLASS_GRAPHS
from eegx.analyses.graphs.combinations import COMBINATIONS
from eegx.analyses.overview import OVERVIEW
from eegx.analyses.patterns.section import PATTERNS
from eegx.analyses.performance.section import SCORES
from eegx.analyses.person.norms import NORMS
from eegx.analyses.prediction.profile import TRAINING_PROFILE
from eegx.analyses.prototypes.section import PROTOTYPES
from eegx.analyses.recording import RECORDING
from eegx.analyses.relevance.section import ABLATION, REGIONS, RELEVANCE
from eegx.analyses.signals import QUALITY, SPECTRA
from eegx.analyses.states.section import CLUSTERS, STATES
from eegx.analyses.subjects import RunView
from eegx.base.errors import unknown_choice
from eegx.report.choices import Choices
from eegx.report.section import Section

ANALYSES: dict[str, Analysis[Any]] = {}


def register(*analyses: Analysis[Any]) -> None:
    for analysis in analyses:
        # The name becomes that of a file, also inside a model file.
        if analysis.name in ANALYSES or not re.fullmatch("[a-z0-9-]+", analysis.name):
            raise ValueError(f"'{analysis.name}' is taken, or is not lower case with hyphens.")
        ANALYSES[analysis.name] = analysis


register(OVERVIEW, SCORES, ENSEMBLE, EPOCHS)
register(CHECKS, CONTROLS, RETRAINING, CALIBRATION)
register(PATTERNS, RELEVANCE, ABLATION, REGIONS, PROTOTYPES, FOREST_FEATURES, FOREST_CONNECTIVITY)
register(CLASS_GRAPHS, COMBINATIONS, TRAINING_PROFILE, NORMS)
register(DESCRIPTION, SPECTRA, QUALITY, RECORDING, COMPARISON, CLUSTERS, STATES)


def get_analysis(name: str, of: str | None = None) -> Analysis[Any]:
    offered = [one for one in ANALYSES.values() if of in (None, one.of)]
    for analysis in offered:
        if name in (analysis.name, *analysis.aliases):
            return analysis
    raise unknown_choice("analysis", name, (one.name for one in offered if one.views))


def views_on(screen: str) -> list[tuple[Analysis[Any], View]]:
    return [(one, view) for one in ANALYSES.values() for view in one.views if view.screen == screen]


def run_sections(
    run: RunView, command: str | None = None, choices: Choices | None = None
) -> list[Section]:
    """All that the run's screens show now, or the part of it that one command gives."""
    return [
        analysis.present_run(view, run, choices)
        for analysis in ANALYSES.values()
        if analysis.applies_to(run) and command in (None, analysis.command)
        for view in analysis.views
        if view.screen and (analysis.is_ready(run) or not view.needs_result)
    ]
