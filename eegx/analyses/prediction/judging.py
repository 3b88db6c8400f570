"""What a run says of new recordings, or why it says nothing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.analyses.controls.sentences import in_brief
from eegx.analyses.forest.features import FOREST_FEATURES, usual_values
from eegx.analyses.performance import sentences
from eegx.analyses.person.norms import ages_of
from eegx.analyses.perturbation import Removable, band_losses
from eegx.analyses.prediction.profile import TRAINING_PROFILE, TrainingProfile, make_profile
from eegx.analyses.prediction.result import Prediction, Reasons
from eegx.analyses.relevance.shares import as_shares
from eegx.analyses.subjects import RunView
from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.text import count, listing
from eegx.data.recording import Recording
from eegx.data.windows import Windows
from eegx.features.store import FeatureStore
from eegx.io.labels.names import folded
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.replay import replay

_MOST_WINDOWS, _MOST_EXPLAINED, _MOST_FOLDS, _N_BLOCKS = 5000, 150, 10, 4
_FEWEST_WINDOWS = 3


def predict(
    run: RunView,
    recordings: Sequence[tuple[str, Recording | EegxError]],
    controls: str | None = None,
    age: float | None = None,
) -> list[Prediction]:
    """For a run that standardises per subject, the recordings count as one person's."""
    profile, controls = profile_of(run), _checked_controls(run, controls)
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
    return [replace(one, controls=controls, age=age) for one in found]


def held_out(
    run: RunView, recording: str, controls: str | None = None, age: float | None = None
) -> Prediction:
    """One of the run's own recordings, as the folds that held it out judged it."""
    if not (dataset := run.find_dataset()):
        raise EegxError("Opening a held-out recording needs the run's dataset, which is not here.")
    if not len(rows := np.flatnonzero(run.table.recording == recording)):
        raise unknown_choice("recording", recording, run.table.recording.unique()[:20])
    # A run from a model file has other names for the dataset's rows.
    own, table = dataset.windows.table.iloc[rows], dataset.all_windows.table
    subject, truth = own.subject.iat[0], listing(f"“{label}”" for label in own.label.unique())
    profile, by_window = profile_of(run), run.probabilities[rows]
    found = Prediction(
        recording,
        run,
        warnings=_doubts_of_the_model(run),
        windows=dataset.all_windows[(table.recording == own.recording.iat[0]).to_numpy()],
        controls=_checked_controls(run, controls),
        age=ages_of(dataset).get(subject) if age is None else age,
        subject=subject,
        truth=truth,
    )
    return scored(found, profile, own.start_s.to_numpy(), by_window, by_window[None])


def _checked_controls(run: RunView, controls: str | None) -> str | None:
    if controls is None or controls in run.classes:
        return controls
    if len(same := [label for label in run.classes if folded(label) == folded(controls)]) == 1:
        return same[0]
    raise unknown_choice("class", controls, run.classes)


def _doubts_of_the_model(run: RunView) -> list[str]:
    simulated = "The model was trained on simulated data." if run.simulated else None
    return [*filter(None, [sentences.doubt(run.scores), in_brief(run), simulated])]


def profile_of(run: RunView) -> TrainingProfile:
    """An older run's is completed from its dataset, if that is here."""
    profile = run.result(TRAINING_PROFILE)
    if profile.pattern is None and (dataset := run.find_dataset()):
        return make_profile(dataset.windows, run.probabilities, dataset.fingerprints, run.recipe)
    return profile


def _admit(
    run: RunView, profile: TrainingProfile, name: str, recording: Recording | EegxError
) -> Prediction:
    if isinstance(recording, EegxError):
        return Prediction(name, run, f"It could not be read. {recording}", unread=True)
    # The model takes only its own channels, so it does not matter which others were left out.
    notes = [note for note in recording.notes if not note.startswith("Left out")]
    try:
        replayed = replay(recording, run.recipe, name)
    except EegxError as error:
        return Prediction(name, run, str(error), notes)
    warnings, subject = [*_doubts_of_the_model(run), *notes], None
    if profile.pattern is None:
        warnings.append(
            "This model was stored before eegx could tell EEG from noise with the same spectrum. "
            "Look at the traces before you believe it."
        )
    if replayed.fingerprints & set(profile.fingerprints):
        warnings.insert(0, "This recording was in the training set, so the result proves nothing.")
        subject = _owner(run, replayed.fingerprints)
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
    withheld = objection(replayed.all_windows, replayed.bad_channels, profile, run.recipe)
    return Prediction(name, run, withheld, warnings, replayed.all_windows, subject=subject)


def _owner(run: RunView, fingerprints: set[str]) -> str | None:
    if not (dataset := run.find_dataset()) or "fingerprint" not in dataset.recordings:
        return None
    return next(
        iter(dataset.recordings.subject[dataset.recordings.fingerprint.isin(fingerprints)]), None
    )


def objection(
    all_windows: Windows, bad_channels: Sequence[str], profile: TrainingProfile, recipe: Recipe
) -> str | None:
    """Why no result is given for a recording, if that is so."""
    clean, n = all_windows.kept(), len(all_windows)
    if bad_channels:
        return (
            f"The signal is poor: {listing(bad_channels)} is flat, clipped or "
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


def by_final_and_folds(run: RunView, windows: Windows, store: FeatureStore) -> tuple[Array, Array]:
    """(window, class) from the final model, and (fold, window, class) from the folds'."""
    folds = (None, *range(min(len(run.split.folds), _MOST_FOLDS)))
    found = np.array([run.load_model(fold, store).predict_proba(windows) for fold in folds])
    return found[0], found[1:]


def scored(
    one: Prediction, profile: TrainingProfile, starts: Array, by_window: Array, by_fold: Array
) -> Prediction:
    score = by_window.mean(axis=0)
    blocks = np.array_split(np.arange(len(starts)), min(_N_BLOCKS, len(starts)))
    variants = profile.calibrated(np.vstack([by_fold[:, block].mean(axis=1) for block in blocks]))
    calibrated, spreads = profile.calibrated(score), (variants, profile.plausibly_calibrated(score))
    ends = np.vstack([calibrated, *(np.quantile(one, [0.05, 0.95], axis=0) for one in spreads)])
    found = replace(
        one,
        probabilities=calibrated,
        ranges=np.array([ends.min(axis=0), ends.max(axis=0)]),
        score=score,
        n_blocks=len(blocks),
        n_calibrated_on=len(profile.y),
        at_ceiling=profile.is_beyond_seen(score),
        of_events=one.run.scores["recording"] is None,
        timeline=pd.DataFrame(by_window, starts, one.classes),
    )
    return replace(found, warnings=[*found.warnings, *found.doubts()])


def _judge(run: RunView, profile: TrainingProfile, group: Sequence[Prediction]) -> list[Prediction]:
    windows = _joined(
        [_thinned(one.windows.kept(), _MOST_WINDOWS) for one in group if one.windows is not None]
    )
    by_window, by_fold = by_final_and_folds(run, windows, store := FeatureStore())
    final, starts, judged = run.load_model(store=store), windows.table.start_s.to_numpy(), []
    for number, one in enumerate(group):
        own = np.flatnonzero(windows.table.shard == number)
        found = scored(one, profile, starts[own], by_window[own], by_fold[:, own])
        explained = own[:: 1 + (len(own) - 1) // _MOST_EXPLAINED]
        reasons = _reasons(run, profile, final, windows, explained, found.called)
        judged.append(replace(found, reasons=reasons))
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
