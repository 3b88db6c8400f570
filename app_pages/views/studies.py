"""Experiments on a dataset: how much data, how few labels, transfer, and how few electrodes."""

import functools

from app_pages.parts import choices, study_views
from eegx.evaluation.studies.settings import STUDIES

dataset = choices.dataset_screen("Studies")
choices.tabs(
    {title: functools.partial(study_views.show, kind) for kind, title in STUDIES.items()}, dataset
)
