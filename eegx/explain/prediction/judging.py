"""What a run says of new recordings, or why it says nothing."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.text import count, listing
from eegx.data.io.labels.names import folded
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.replay import replay
from eegx.data.recording import Recording
from eegx.data.signatures import signature
from eegx.data.windows import Windows
from eegx.evaluation.calls import call
from eegx.explain.nuisance.sentences import in_brief
from eegx.explain.performance import sentences
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.stored import PROFILE, check_age
from eegx.explain.prediction.what_if import beyond_the_range
from eegx.explain.robustness import needs_its_reference
from eegx.features.store import FeatureStore
from eegx.inspection.exploring.case import FINAL
from eegx.inspection.exploring.controls import Changes, checked, what_if
from eegx.inspection.norms import ages_of
from eegx.inspection.profile import TrainingProfile, Unlike
from eegx.inspection.views import ModelOf, RunView

_MOST_WINDOWS, _MOST_FOLDS = 5000, 10
_FEWEST_WINDOWS = 3


def predict(
    run: RunView,
    recordings: Sequence[tuple[str, Recording | EegxError]],
    against: str | None = None,
    age: float | None = None,
) -> list[Prediction]:
    """For a run that standardises per subject, the recordings count as one person's."""
    check_age(run, age)
    profile, against = run.result(PROFILE), _checked_group(run, against)
    found = [_admit(run, profile, name, recording) for name, recording in recordings]
    names, model_of = tuple(name for name, _ in recordings), functools.cache(run.load_model)
    found = [replace(one, given_with=names, model_of=model_of) for one in found]
    usable = [number for number, one in enumerate(found) if not one.withheld]
    different = {one.windows.shards[0].key for one in found if one.windows and not one.withheld}
    if run.calibrated and len(different) < len(run.classes):
        reason = (
            "This model measures a person against their own recordings. Give it that person's "
            f"recordings of all {len(run.classes)} classes together."
        )
        return [replace(one, withheld=one.withheld or reason) for one in found]
    for group in [usable] if run.calibrated else [[number] for number in usable]:
        for number, judged in zip(group, _judge(run, [found[n] for n in group]), strict=True):
            found[number] = judged
    return [replace(one, group=against, age=age) for one in found]


def held_out(
    run: RunView, recording: str, against: str | None = None, age: float | None = None
) -> Prediction:
    """One of the run's own recordings, as the folds that held it out judged it."""
    check_age(run, age)
    if not (dataset := run.find_dataset()):
        raise EegxError("Opening a held-out recording needs the run's dataset, which is not here.")
    if not len(rows := np.flatnonzero(run.table.recording == recording)):
        raise unknown_choice("recording", recording, run.table.recording.unique()[:20])
    # A run from a model file has other names for the dataset's rows.
    own, table = dataset.windows.table.iloc[rows], dataset.all_windows.table
    subject, truth = own.subject.iat[0], listing(f"“{label}”" for label in own.label.unique())
    found = Prediction(
        recording,
        run,
        warnings=_doubts_of_the_model(run),
        windows=dataset.all_windows[(table.recording == own.recording.iat[0]).to_numpy()],
        group=_checked_group(run, against),
        age=ages_of(dataset).get(subject) if age is None else age,
        owner=subject,
        truth=truth,
        rows=rows,
        by_fold=run.table.fold.to_numpy()[rows],
        model_of=functools.cache(run.load_model),
    )
    return scored(found, own.start_s.to_numpy(), run.probabilities[rows])


def _checked_group(run: RunView, against: str | None) -> str | None:
    if against is None or against in run.classes:
        return against
    if len(same := [label for label in run.classes if folded(label) == folded(against)]) == 1:
        return same[0]
    raise unknown_choice("class", against, run.classes)


def _doubts_of_the_model(run: RunView) -> list[str]:
    simulated = "The model was trained on simulated data." if run.simulated else None
    return [*filter(None, [sentences.doubt(run.scores), in_brief(run), simulated])]


def _admit(
    run: RunView, profile: TrainingProfile, name: str, recording: Recording | EegxError
) -> Prediction:
    if isinstance(recording, EegxError):
        return Prediction(name, run, f"It could not be read. {recording}", unread=True)
    # The model takes only its own channels, so it does not matter which others were left out.
    notes = [note for note in recording.notes if not note.startswith("Left out")]
    try:
        replayed = replay(recording, run.recipe, name, run.classes if has_events(run) else ())
    except EegxError as error:
        return Prediction(name, run, str(error), notes)
    warnings, subject = [*_doubts_of_the_model(run), *notes, *profile.warnings], None
    place = profile.recognise([signature(replayed.all_windows)]).get(0)
    if place is not None or replayed.fingerprints & set(profile.fingerprints):
        warnings.insert(0, "This recording was in the training set, so the result proves nothing.")
        subject = _owner(run, replayed.fingerprints, place)
    if run.recipe.crop_s and not has_events(run):
        warnings += filter(None, [_what_was_judged(replayed.all_windows, recording.duration_s)])
    warnings += filter(None, [needs_its_reference(run)])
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
    warnings += [
        f"{site} was interpolated: it is {why}." for site, why in replayed.repaired.items()
    ]
    if not withheld:
        warnings += _harmless(profile.compare(replayed.all_windows.kept(), run.recipe), profile)
    return Prediction(name, run, withheld, warnings, replayed.all_windows, owner=subject)


def _harmless(unlike: Unlike, profile: TrainingProfile) -> Iterator[str]:
    if unlike.only_in_gain:
        yield (
            "Its amplitude is unlike the training recordings'. That cannot change the call, but "
            "check the unit before you read its power."
        )
    if unlike.noisy_as_usual:
        yield (
            f"The signal at {listing(unlike.noisy_as_usual)} is probably noise. The model was "
            f"trained and scored with such an electrode in {profile.noisy_share:.0%} of recordings."
        )


def has_events(run: RunView) -> bool:
    """Whether its classes were stretches within recordings, and not whole ones."""
    return run.scores["recording"] is None


def _what_was_judged(windows: Windows, duration_s: float) -> str | None:
    first, last = windows.table.start_s.min(), windows.table.start_s.max() + windows.window_s
    if duration_s - (last - first) < windows.window_s:
        return None
    return (
        f"Only {first:.0f} to {last:.0f} s of its {duration_s:.0f} s were judged, because the "
        "model was trained on that part of each recording."
    )


def _owner(run: RunView, fingerprints: set[str], place: int | None) -> str | None:
    if not (dataset := run.find_dataset()):
        return None
    if place is not None:
        return str(dataset.windows.table.groupby("recording").subject.first().iat[place])
    known = dataset.recordings
    same = known.subject[known.fingerprint.isin(fingerprints)]
    return next(iter(same), None)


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
    unlike = profile.compare(clean, recipe)
    if unlike.aspects:
        return (
            f"It is unlike the training recordings in its {listing(unlike.aspects)}. Check that it "
            "is EEG, and its unit, channel names, reference, filters and device."
        )
    if unlike.noisy_channels:
        return (
            f"The signal is poor: {listing(unlike.noisy_channels)} is unrelated to every other "
            "electrode, and so is probably noise. Mark it as bad in the file, and it is "
            "interpolated."
        )
    return None


def _thinned(windows: Windows, most: int) -> Windows:
    return windows[:: 1 + (len(windows) - 1) // most]


def _joined(parts: Sequence[Windows]) -> Windows:
    table = pd.concat(
        [part.table.assign(shard=number) for number, part in enumerate(parts)], ignore_index=True
    )
    return replace(parts[0], shards=tuple(part.shards[0] for part in parts), table=table)


def by_final_and_folds(run: RunView, model_of: ModelOf, windows: Windows) -> tuple[Array, Array]:
    """(window, class) from the final model, and (fold, window, class) from the folds'.

    Events are called window by window, so the folds' range is of no use for them.
    """
    folds, store = (
        range(0 if has_events(run) else len(run.split.folds))[:_MOST_FOLDS],
        FeatureStore(),
    )
    found = np.array([model_of(n).using(store).predict_proba(windows) for n in (None, *folds)])
    return found[0], found[1:] if folds else found


def scored(
    one: Prediction, starts: Array, by_window: Array, by_fold: Array | None = None
) -> Prediction:
    timeline = pd.DataFrame(by_window, starts, one.classes)
    found = replace(one, call=call(one.run.calibration, by_window, by_fold), timeline=timeline)
    return replace(found, warnings=[*found.warnings, *found.doubts()])


def _judge(run: RunView, group: Sequence[Prediction]) -> list[Prediction]:
    kept = [one.windows.kept() for one in group if one.windows is not None]
    windows = _joined(kept if has_events(run) else [_thinned(one, _MOST_WINDOWS) for one in kept])
    by_window, by_fold = by_final_and_folds(run, group[0].model_of, windows)
    starts, judged = windows.table.start_s.to_numpy(), []
    for number, one in enumerate(group):
        own = np.flatnonzero(windows.table.shard == number)
        found = scored(one, starts[own], by_window[own], by_fold[:, own])
        judged.append(replace(found, by_fold=np.full(len(own), FINAL)))
    return judged


def with_changes(found: Prediction, asked: Changes) -> Prediction:
    """What the same models say of the recording once it is changed."""
    if found.withheld or not (changes := checked(found.case, asked)):
        return found
    case, run = found.case, found.run
    windows = case.windows.with_samples(what_if(case, changes)(case.samples))
    warnings = [one for one in found.warnings if one not in found.doubts()]
    warnings += filter(None, [beyond_the_range(case, changes)])
    changed = replace(
        found, windows=windows, changes=changes, original=found, warnings=warnings, memo={}
    )
    if found.rows is None:
        return _judge(run, [changed])[0]
    kept, by_window = windows.kept(), np.empty(found.timeline.shape)
    for fold in np.unique(found.by_fold).tolist():
        own = found.by_fold == fold
        by_window[own] = found.model_of(fold).using(None).predict_proba(kept[own])
    return scored(changed, found.timeline.index.to_numpy(), by_window)


def about_its_rare_trials(found: Prediction) -> Prediction:
    """Mixed trials have no one call to question, and the rarest class is the usual target."""
    if found.part or found.withheld or found.run.recipe.tmin is None or not found.of_events:
        return found
    rarest_first = found.run.table.label.value_counts(ascending=True, sort=True).index
    return replace(found, part=rarest_first[rarest_first.isin(found.parts)][0])


def each_with_changes(judged: Sequence[Prediction], asked: Changes) -> list[Prediction]:
    """A recording that does not allow the change is withheld. If none does, it is an error."""
    found, errors = [], []
    for one in judged:
        try:
            found.append(with_changes(one, asked))
        except EegxError as error:
            errors.append(error)
            found.append(replace(one, withheld=f"It cannot be changed so. {error}", call=None))
    if errors and all(one.withheld for one in found):
        raise errors[0]
    return found
