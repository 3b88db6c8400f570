"""What a run says of new recordings, or why it says nothing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.analyses.forest.features import FOREST_FEATURES, usual_values
from eegx.analyses.performance import sentences
from eegx.analyses.perturbation import Removable, band_losses
from eegx.analyses.prediction.profile import TRAINING_PROFILE, TrainingProfile, make_profile
from eegx.analyses.prediction.result import Prediction, Reasons
from eegx.analyses.relevance.shares import as_shares
from eegx.analyses.subjects import RunView
from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.recording import Recording
from eegx.data.windows import Windows
from eegx.features.store import FeatureStore
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.replay import Replayed, replay

_MOST_WINDOWS, _MOST_EXPLAINED, _MOST_FOLDS, _N_BLOCKS = 5000, 150, 10, 4
_FEWEST_WINDOWS = 3


def predict(run: RunView, recordings: Sequence[tuple[str, Recording]]) -> list[Prediction]:
    """For a run that standardises per subject, the recordings count as one person's."""
    profile = _profile_of(run)
    found = [_admit(run, profile, name, recording) for name, recording in recordings]
    usable = [number for number, one in enumerate(found) if not one.withheld]
    different = {one.windows.shards[0].key for one in found if one.windows and not one.withheld}
    if run.calibrated and len(different) < len(run.classes):
        reason = (
            "This model measures a person against their own recordings. Give it that person's "
            f"recordings of all {len(run.classes)} classes together."
        )
        return [replace(one, withheld=one.withheld or reason) for one in found]
    for group in [usable] if run.calibrated else [[number] for number in usable]:
        for number, judged in zip(
            group, _judge(run, profile, [found[n] for n in group]), strict=True
        ):
            found[number] = judged
    return found


def _profile_of(run: RunView) -> TrainingProfile:
    """An older run's is completed from its dataset, if that is here."""
    profile = run.result(TRAINING_PROFILE)
    if profile.pattern is None and (dataset := run.find_dataset()):
        return make_profile(dataset.windows, run.probabilities, dataset.fingerprints, run.recipe)
    return profile


def _admit(run: RunView, profile: TrainingProfile, name: str, recording: Recording) -> Prediction:
    # The model takes only its own channels, so it does not matter which others were left out.
    notes = [note for note in recording.notes if not note.startswith("Left out")]
    try:
        replayed = replay(recording, run.recipe, name)
    except EegxError as error:
        return Prediction(name, run, str(error), notes)
    warnings = [*filter(None, [sentences.doubt(run.scores)]), *notes]
    if profile.pattern is None:
        warnings.append(
            "This model was stored before eegx could tell EEG from noise with the same spectrum. "
            "Look at the traces before you believe it."
        )
    if replayed.fingerprints & set(profile.fingerprints):
        warnings.insert(0, "This recording was in the training set, so the result proves nothing.")
    if run.calibrated:
        warnings.append(
            "This result is relative to the other files given. It is wrong unless they are all one "
            "person's and cover every class."
        )
    if run.split.per_subject:
        warnings.append(
            "The run was scored with a model for each subject. This result comes from one model "
            "of everyone, which was never tested."
        )
    if run.simulated:
        warnings.append("The model was trained on simulated data.")
    withheld = _objection(replayed, profile, run.recipe)
    return Prediction(name, run, withheld, warnings, replayed.all_windows)


def _objection(replayed: Replayed, profile: TrainingProfile, recipe: Recipe) -> str | None:
    clean, n = replayed.all_windows.kept(), len(replayed.all_windows)
    if replayed.bad_channels:
        return (
            f"The signal is poor: {listing(replayed.bad_channels)} is flat, clipped or "
            "extreme most of the time."
        )
    if len(clean) < max(n / 2, min(_FEWEST_WINDOWS, n)):
        return f"The signal is poor: only {len(clean)} of {count(n, 'window')} are clean."
    if aspects := profile.outlying_aspects(clean, recipe):
        return (
            f"It is unlike the training recordings in its {listing(aspects)}. Check that it is "
            "EEG, and its unit, channel names, reference and device."
        )
    return None


def _thinned(windows: Windows, most: int) -> Windows:
    return windows[:: 1 + (len(windows) - 1) // most]


def _joined(parts: Sequence[Windows]) -> Windows:
    table = pd.concat(
        [part.table.assign(shard=number) for number, part in enumerate(parts)], ignore_index=True
    )
    return replace(parts[0], shards=tuple(part.shards[0] for part in parts), table=table)


def _judge(run: RunView, profile: TrainingProfile, group: Sequence[Prediction]) -> list[Prediction]:
    windows = _joined(
        [_thinned(one.windows.kept(), _MOST_WINDOWS) for one in group if one.windows is not None]
    )
    store = FeatureStore()
    final = run.load_model(store=store)
    by_window = final.predict_proba(windows)
    folds = range(min(len(run.split.folds), _MOST_FOLDS))
    by_fold = np.array([run.load_model(fold, store).predict_proba(windows) for fold in folds])
    judged = []
    for number, one in enumerate(group):
        own = np.flatnonzero(windows.table.shard == number)
        score = by_window[own].mean(axis=0)
        blocks = np.array_split(own, min(_N_BLOCKS, len(own)))
        variants = profile.calibrated(
            np.vstack([by_fold[:, block].mean(axis=1) for block in blocks])
        )
        calibrated = profile.calibrated(score)
        spreads = (variants, profile.plausibly_calibrated(score))
        ends = np.vstack([calibrated, *(np.quantile(one, [0.05, 0.95], axis=0) for one in spreads)])
        explained = own[:: 1 + (len(own) - 1) // _MOST_EXPLAINED]
        found = replace(
            one,
            probabilities=calibrated,
            ranges=np.array([ends.min(axis=0), ends.max(axis=0)]),
            score=score,
            n_blocks=len(blocks),
            n_calibrated_on=len(profile.y),
            at_ceiling=profile.is_beyond_seen(score),
            of_events=run.scores["recording"] is None,
            timeline=pd.DataFrame(
                by_window[own], windows.table.start_s.to_numpy()[own], run.classes
            ),
            reasons=_reasons(run, profile, final, windows, explained, int(calibrated.argmax())),
        )
        judged.append(replace(found, warnings=[*found.warnings, *found.doubts()]))
    return judged


def _reasons(
    run: RunView, profile: TrainingProfile, model: Any, windows: Windows, rows: Array, called: int
) -> Reasons:
    y = np.full(len(rows), called)
    probe = model.probe(windows, rows, y)
    evidence = probe.relevance(0, probe.samples[None, :, 0])[0]
    # Changing a band in one recording alone would shift the person's own baseline.
    losses = [] if run.calibrated else band_losses(model, windows[rows], y, profile.band_gains)
    features = []
    if FOREST_FEATURES.is_ready(run):
        features = usual_values(
            run.result(FOREST_FEATURES).in_unit(run.recipe.unit),
            run.table.label,
            model,
            windows[rows],
        )
    shares = np.asarray(pd.DataFrame(as_shares(evidence)).mean())
    bands = Removable.at(windows.sfreq, windows.n_times)
    return Reasons(shares, bands.in_paper_bands(losses), features, bands.titled(losses))
