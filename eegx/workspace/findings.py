"""A run's findings and verdicts, gathered for its screens, the command line and its report."""

import json
import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.errors import EegxError
from eegx.data.sites import UNKNOWN_REGION, regions_of
from eegx.data.windows import Windows
from eegx.evaluation.class_tests import false_discovery_rates
from eegx.explain import (
    comparison_sentences,
    graph_sentences,
    relevance_sentences,
    sentences,
    verdicts,
)
from eegx.explain.comparison import compare_in_bands
from eegx.explain.maps import band_importance
from eegx.explain.verdicts import Verdict
from eegx.features.bands import BANDS
from eegx.workspace.runs import Run


@dataclass(frozen=True)
class Finding:
    sentence: str
    screen: str
    """Where its figure is."""
    query: dict[str, str] = field(default_factory=dict)


def findings(run: Run, windows: Windows | None) -> list[Finding]:
    """None for a model at chance. Without the run's ``windows``, none about the EEG itself."""
    if sentences.at_chance(run.scores):
        return []
    shares = run.relevance.by_channel(run.table)
    found = [Finding(sentences.leading_channels(run.ch_names, shares), "relevance")]
    if windows is not None and np.isfinite(shares).all():
        with suppress(EegxError):
            found.append(_power_where_it_looks(run, windows, int(shares.argmax())))
    if run.has("removals"):
        tested = band_importance(run.removals, run.ch_names).test()
        found.append(
            Finding(relevance_sentences.band_importance(tested), "relevance", {"view": "Bands"})
        )
    if run.has("electrodes"):
        top = f" {sentences.top_feature(run.electrodes)}" if run.electrodes.top else ""
        found.append(Finding(sentences.leading_features(run.electrodes) + top, "features"))
    if run.has("pairs"):
        found.append(Finding(sentences.band_finding(run.pairs), "connectivity"))
    if run.has("graphs"):
        found.append(
            Finding(graph_sentences.largest_difference(run.graphs, run.ch_names), "graphs")
        )
    return found


def _power_where_it_looks(run: Run, windows: Windows, channel: int) -> Finding:
    """The band whose power differs most at the model's top channel."""
    freqs = np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)[1:]
    bands = [
        band
        for band, (low, high) in BANDS.items()
        if low < 0.45 * windows.sfreq and ((freqs >= low) & (freqs < high)).any()
    ]
    compared = compare_in_bands(windows, "power", bands, beside=False)

    def size(band: str) -> float:
        return float(np.nan_to_num(np.ptp(compared[band].cells.means[:, channel])))

    band = max(bands, key=size)
    found, name, region = compared[band], run.ch_names[channel], regions_of(run.ch_names)[channel]
    # The model chose the channel and the data the band, so both choices are paid for.
    rates = false_discovery_rates(np.array([one.cells.p for one in compared.values()]))
    p = rates[bands.index(band), channel]
    means = found.cells.means[:, channel]
    where = f"At {name}" + f" ({region})" * (region != UNKNOWN_REGION)
    sentence = comparison_sentences.difference(
        found, found.cells, channel, where, p, (int(means.argmax()), int(means.argmin()))
    )
    if np.isfinite(p):
        sentence += " That is corrected for testing every channel and band."
    return Finding(sentence, "compare", {"measure": "power", "band": band})


def all_verdicts(run: Run) -> list[Verdict]:
    """Three need nothing more; the others come with the analysis 'checks'."""
    y = np.searchsorted(run.classes, run.table.label)
    by_fold = run.relevance.by_fold(run.table, run.ch_names)
    found = [
        verdicts.beats_chance(run.scores, run.retraining if run.has("retraining") else None),
        verdicts.calibration(y, run.probabilities),
        verdicts.stability(by_fold, "channel"),
    ]
    if not run.has("checks"):
        return found
    checks = run.checks
    return [
        *found,
        verdicts.stability(pd.DataFrame(checks.band_losses), "band"),
        verdicts.leakage(checks, run.record["headline"]["balanced_accuracy"], run.record["split"]),
        verdicts.removal(checks, len(run.ch_names)),
        verdicts.shuffled_labels(checks, run.relevance.by_channel(run.table)),
        verdicts.confounds(checks.confounds),
    ]


def commands(run: Run) -> str:
    """What makes this run again. Paths and patterns are not stored, as they can name patients."""
    dataset = run.record["dataset"]
    if name := dataset["example"]:
        example = f"eegx example {name} --subjects {dataset['n_subjects']}"
        return f"{example}\n{_train_command(run, name)}"
    note = "# Give your own PATH, and label it as before."
    return f"{note}\n{_import_command(dataset['recipe'], 'study')}\n{_train_command(run, 'study')}"


def _import_command(recipe: dict[str, Any], name: str) -> str:
    sfreq = recipe["sfreq"]
    words = ["eegx", "import", "PATH", "--name", name]
    words += ["--pick", ",".join(recipe["source_channels"]), "--reference", recipe["reference"]]
    words += ["--resample", sfreq]
    words += ["--window", recipe["n_times"] / sfreq, "--step", recipe["step"] / sfreq]
    for flag, key in (
        ("--crop", "crop_s"),
        ("--bandpass", "bandpass_hz"),
        ("--notch", "notch_hz"),
        ("--reject-uv", "reject_uv"),
    ):
        if recipe[key]:
            words += [flag, *np.ravel(recipe[key])]
    if not recipe["reject"]:
        words.append("--no-reject")
    return shlex.join(map(str, words))


def _train_command(run: Run, dataset: str) -> str:
    words: list[object] = ["eegx", "train", dataset]
    for key in ("model", "split", "seed"):
        words += [f"--{key}", run.record[key]]
    if run.per_subject:
        words.append("--per-subject")
    if run.folds_asked:
        words += ["--folds", run.folds_asked]
    for key, value in run.special_settings.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return shlex.join(map(str, words))
