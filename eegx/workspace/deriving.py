"""A new dataset from a stored one. It goes back to the original files only where it must."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.parallel import thread_map
from eegx.base.progress import Progress
from eegx.base.text import count, listing
from eegx.data.cohort import EVENT, Cohort, Entry, Selection
from eegx.data.datasets import selecting
from eegx.data.datasets.dataset import Dataset
from eegx.data.datasets.duplicates import duplicates_in, why_skipped
from eegx.data.datasets.outliers import sparing_the_class
from eegx.data.datasets.reworking import can_rework, rework
from eegx.data.datasets.survey import recording_name
from eegx.data.io.confinement import typed_path
from eegx.data.io.labels.cutting import Cut
from eegx.data.io.labels.events import event_spans
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.opening import gather
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.source import open_source
from eegx.data.preprocessing.cleaning.record import Numbered
from eegx.data.preprocessing.montages import REFERENCES
from eegx.data.preprocessing.overruling import LEFT_OUT, Overrule, merged
from eegx.data.preprocessing.recipe import Preprocessing
from eegx.data.preprocessing.windowing import fingerprint
from eegx.workspace.store.datasets import SHARDS, DatasetFolder, write_dataset
from eegx.workspace.store.records import Lineage

_MISFITS_BORNE = 0.1
"""Past this share of recordings whose windows straddle the events, they are cut again."""


class OriginalsError(EegxError):
    """The files that a dataset was imported from are gone or have changed."""


def selection_of(
    label: str | None,
    cut: Cut | None,
    labels: Mapping[str, str] | None,
    where: Mapping[str, Any] | None,
    exclude: Sequence[str],
) -> Selection:
    """From what Python's callers give: one value where a list is meant, or numbers for text."""

    def texts(values: Any) -> list[str]:
        return [str(value) for value in np.atleast_1d(values)]

    cut = cut if isinstance(cut, str | None) else np.atleast_1d(cut).tolist()
    asked: dict[str, Any] = {
        "label": label,
        "cut": cut,
        "labels": labels,
        "exclude": texts(exclude),
    }
    asked["where"] = {name: texts(values) for name, values in (where or {}).items()}
    return cast(Selection, {key: value for key, value in asked.items() if value})


def derive_into(
    draft: Path,
    scratch: Path,
    parent: DatasetFolder,
    name: str,
    asked: Selection,
    changes: Mapping[str, Any],
    path: Path | str | None,
    progress: Progress,
) -> None:
    base = parent.load()
    selection = selecting.settle_selection(base, asked)
    before = Preprocessing.of(parent.record["asked"])
    wanted = _with_changes(before, changes, base)
    changed = {key for key in changes if getattr(wanted, key) != getattr(before, key)}
    changed -= {"reference"} if wanted.reference == base.recipe.reference else set()
    words = _in_words(wanted, changed)
    # Leaving a recording out changes no samples.
    if dropped := _only_left_out(before, wanted, base):
        changed.discard("overrules")
    n_misfits = 0
    if selection.get("label") == EVENT != base.label_name:
        n_misfits = base.recordings.recording[~base.recordings.events_fit].nunique()
    is_misaligned = n_misfits > _MISFITS_BORNE * parent.record["n_recordings"]
    lineage = _lineage(parent, base, selection, words)
    dataset, notes = None, []
    # The stored windows give what a fresh import would, unless channels are or were repaired.
    is_exact = wanted.reference not in (None, "average") and not base.channel_quality.repaired.any()
    if is_misaligned or changed - (
        {"reference"} if is_exact and can_rework(base, changed) else set()
    ):
        try:
            unwanted = _unwanted(base, wanted, lineage)
            gone = [*lineage["left_out"], *unwanted]
            cohort = _originals(parent, base, path, scratch, gone, progress)
        except OriginalsError as error:
            if path or not can_rework(base, changed):
                raise
            notes.append(
                f"{error.args[0].partition('. ')[0]}, so the stored windows were used. They are "
                "placed and rejected as before, which a fresh import might do otherwise."
            )
        else:
            lineage["selections"][-1]["recut"] = is_misaligned
            dataset = _rebuild(cohort, base, wanted, lineage, unwanted, draft / SHARDS, progress)
    if dataset is None:
        dataset = selecting.select(_without(base, dropped, wanted), selection)
        if n_misfits:
            notes.append(
                f"In {count(n_misfits, 'recording')}, the stored windows do not begin with the "
                "events, as those of a fresh import would. Those inside an event are used."
            )
        if changed:
            dataset = rework(dataset, wanted, changed, draft / SHARDS)
    if base.label_name == EVENT != dataset.label_name:
        notes.append("It holds only the stretches that the events covered.")
    dataset = sparing_the_class(dataset)
    dataset = selecting.check_classes(replace(dataset, notes=(*notes, *dataset.notes)))
    write_dataset(draft, name, dataset, None, lineage)


def _with_changes(
    before: Preprocessing, changes: Mapping[str, Any], base: Dataset
) -> Preprocessing:
    """Earlier decisions stay, unless they are contradicted or concern a cleaning that is over."""
    earlier = before.overrules
    if not changes.get("clean", before.clean):
        earlier = {name: Overrule(use=one.use) for name, one in earlier.items()}
    values = {**before.model_dump(), **changes}
    later = Preprocessing.of({**values, "overrules": changes.get("overrules", {})}).overrules
    channels = base.recipe.source_channels
    later = {name: one.respelled(channels) for name, one in later.items()}
    return Preprocessing.of({**values, "overrules": merged(earlier, later)})


def _only_left_out(before: Preprocessing, wanted: Preprocessing, base: Dataset) -> list[str]:
    """The recordings that are newly left out, if no other decision is new."""
    new = {name: one for name, one in wanted.overrules.items() if one != before.overrules.get(name)}
    present = set(base.recordings.recording)
    is_all = all(one.use is False and name in present for name, one in new.items())
    return list(new) if is_all else []


def _without(dataset: Dataset, names: list[str], wanted: Preprocessing) -> Dataset:
    if not names:
        return dataset
    notes = (*(f"Skipped: {name}: {LEFT_OUT}" for name in names), *dataset.notes)
    dataset = replace(dataset, notes=notes, asked=wanted.model_dump(mode="json"))
    return selecting.keep_windows(
        dataset, ~dataset.all_windows.table.recording.isin(names).to_numpy()
    )


def _unwanted(base: Dataset, wanted: Preprocessing, lineage: Lineage) -> dict[str, str]:
    """Those that the user left out, and the duplicates of any that are no longer there."""
    uses = {name: one.use for name, one in wanted.overrules.items()}
    unwanted = {name: LEFT_OUT for name, use in uses.items() if use is False}
    gone = {*unwanted, *lineage["left_out"]}
    return unwanted | {
        name: why_skipped(first)
        for name, first in duplicates_in(base.notes).items()
        if first in gone and not uses.get(name)
    }


def _in_words(wanted: Preprocessing, changed: set[str]) -> list[str]:
    words = {
        "channels": f"with {count(len(wanted.channels or ()), 'channel')}",
        "reference": f"with the reference {REFERENCES[wanted.reference or 'average']}",
        "bandpass_hz": "filtered to {:g} to {:g} Hz".format(*wanted.bandpass_hz or (0, 0)),
        "crop_s": "cropped to {:g} to {:g} s".format(*wanted.crop_s or (0, 0)),
        "window_s": f"in windows of {wanted.window_s or 0:g} s",
        "clean": "cleaned" if wanted.clean else "not cleaned",
        "overrules": f"with the user's decisions on {count(len(wanted.overrules), 'recording')}",
    }
    usual = [
        said for key, said in words.items() if key in changed and getattr(wanted, key) is not None
    ]
    return usual + (["with other settings"] if len(usual) < len(changed) else [])


def _lineage(
    parent: DatasetFolder, base: Dataset, selection: Selection, words: list[str]
) -> Lineage:
    earlier: Lineage = parent.record["lineage"] or {
        "parent": "",
        "changes": [],
        "selections": [],
        "left_out": [],
    }
    lineage: Lineage = {
        "parent": parent.id,
        "changes": [*earlier["changes"], *selecting.describe_selection(selection), *words],
        "selections": [*earlier["selections"], dict(selection)],
        "left_out": [*earlier["left_out"], *selecting.recordings_left_out(base, selection)],
    }
    if example := parent.record["example"]:
        lineage["example"] = example, parent.record["n_subjects"]
    elif "example" in earlier:
        lineage["example"] = earlier["example"]
    return lineage


def _originals(
    parent: DatasetFolder,
    base: Dataset,
    path: Path | str | None,
    scratch: Path,
    left_out: list[str],
    progress: Progress,
) -> Cohort:
    """The cohort as it was imported, without the recordings that are no longer wanted."""
    cohort = _find(parent, path, scratch, progress)
    if base.origin and cohort.origin:
        then, now = base.origin["files"], cohort.origin["files"]
        wanted = [name for name in then if name not in left_out]
        _refuse("are gone", [name for name in wanted if name not in now])
        _refuse("are now labelled otherwise", [name for name in wanted if now[name] != then[name]])
        cohort = replace(cohort, origin={**cohort.origin, "files": then})
    known = base.origin["files"] if base.origin else [entry.name for entry in cohort.entries]
    entries = tuple(e for e in cohort.entries if e.name in known and e.name not in left_out)
    progress("Checking the original files", 0, 1)
    hashed = base.recordings[base.recordings.fingerprint != ""]
    stored = dict(zip(hashed.recording, hashed.fingerprint, strict=True))
    has_changed = functools.partial(_has_changed, stored, base.recipe.source_channels)
    found = zip(entries, thread_map(has_changed, entries), strict=True)
    _refuse("have changed", [entry.name for entry, changed in found if changed])
    return replace(cohort, entries=entries)


def _find(
    parent: DatasetFolder, path: Path | str | None, scratch: Path, progress: Progress
) -> Cohort:
    from eegx.data.datasets.examples import get_example

    record = parent.record
    inherited = lineage.get("example") if (lineage := record["lineage"]) else None
    if example := (record["example"], record["n_subjects"]) if record["example"] else inherited:
        return get_example(example[0]).fetch(example[1], parent.root / "downloads", progress)
    if not (origin := record["origin"]):
        raise OriginalsError(
            "This dataset does not know its original files. Import them again with the settings "
            "that you want."
        )
    place, labelling = typed_path(str(path or origin["path"])), dict(origin["labelling"])
    if not place.exists():
        raise OriginalsError(
            f"The original files are no longer at '{place}'. Say where they are now (--from). "
            "Uploads are not kept after an import."
        )
    if (table := Path(labelling.get("manifest", ""))).is_relative_to(origin["path"]):
        labelling["manifest"] = str(place / table.relative_to(origin["path"]))
    return gather(
        open_source(place, scratch),
        Labelling(**labelling),
        ReadOptions(**origin["reading"]),
        again=True,
    )


def _has_changed(stored: Mapping[str, str], channels: tuple[str, ...], entry: Entry) -> bool:
    try:
        return any(
            not set(channels) <= set(one.ch_names)
            or fingerprint(one.pick(channels)) != stored[name]
            for one in entry.open()
            if (name := recording_name(entry, one)) in stored
        )
    except EegxError:
        return entry.name in stored


def _refuse(what: str, names: list[str]) -> None:
    if names:
        raise OriginalsError(
            f"Some of the original files {what}. Restore {listing(names, 3)}, or import the folder "
            "as a new dataset."
        )


def _rebuild(
    cohort: Cohort,
    base: Dataset,
    wanted: Preprocessing,
    lineage: Lineage,
    unwanted: Mapping[str, str],
    folder: Path,
    progress: Progress,
) -> Dataset:
    from eegx.data.datasets.building import Parent, build

    if any(selection.get("recut") for selection in lineage["selections"]):
        entries = (
            replace(
                entry,
                label=event_spans,
                covariates={**entry.covariates, cohort.label_name: entry.label},
            )
            if isinstance(entry.label, str)
            else replace(entry, label=event_spans)
            for entry in cohort.entries
        )
        cohort = replace(cohort, entries=tuple(entries), label_name=EVENT)
    # Fewer files can share more channels, and the derived dataset must keep its parent's.
    channels = wanted.channels or (
        base.recipe.source_channels if wanted.reference in (None, base.recipe.reference) else None
    )
    decompositions = {
        name: Numbered(
            one, tuple(c for c in base.recipe.source_channels if c not in one.interpolated)
        )
        for name, one in base.cleaning.items()
        if one.decomposition
    }
    asked = wanted.model_copy(update={"channels": channels})
    subjects = dict(zip(base.recordings.recording, base.recordings.subject, strict=True))
    dataset = build(cohort, asked, folder, progress, Parent(subjects, decompositions, unwanted))
    for selection in lineage["selections"]:
        dataset = selecting.select(dataset, cast(Selection, selection))
    return replace(dataset, asked={**(dataset.asked or {}), "channels": wanted.channels})
