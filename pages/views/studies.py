"""Experiments on a dataset: how much data, how few labels, transfer, and how few electrodes."""

import functools

from eegx.inspection.studies.settings import STUDIES
from pages.widgets import choices, study_views

dataset = choices.dataset_screen("Studies")
choices.tabs(
    {title: functools.partial(study_views.show, kind) for kind, title in STUDIES.items()}, dataset
)
