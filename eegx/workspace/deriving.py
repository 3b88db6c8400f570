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
from eegx.datasets import selecting
from eegx.datasets.dataset import Dataset
from eegx.datasets.reworking import can_rework, rework
from eegx.io.confinement import typed_path
from eegx.io.labels.cutting import Cut
from eegx.io.labels.events import event_spans
from eegx.io.labels.rows import Labelling
from eegx.io.opening import gather
from eegx.io.readers.options import ReadOptions
from eegx.io.source import open_source
from eegx.preprocessing.montages import REFERENCES
from eegx.preprocessing.recipe import Preprocessing
from eegx.preprocessing.windowing import fingerprint
from eegx.workspace.store.datasets import SHARDS, StoredDataset, write_dataset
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
    parent: StoredDataset,
    name: str,
    asked: Selection,
    changes: Mapping[str, Any],
    path: Path | str | None,
    progress: Progress,
) -> None:
    base = parent.load()
    selection = selecting.settle_selection(base, asked)
    before = _preprocessing_of(base)
    wanted = _with_changes(before, changes)
    changed = {key for key in changes if getattr(wanted, key) != getattr(before, key)}
    n_misfits = 0
    if selection.get("label") == EVENT != base.label_name and "events_fit" in base.recordings:
        n_misfits = base.recordings.recording[~base.recordings.events_fit].nunique()
    is_misaligned = n_misfits > _MISFITS_BORNE * parent.record["n_recordings"]
    lineage = _lineage(parent, base, selection, _in_words(wanted, changed))
    dataset, notes = None, []
    if is_misaligned or changed - ({"reference"} if can_rework(base, changed) else set()):
        try:
            cohort = _originals(parent, base, path, scratch, lineage["left_out"], progress)
        except OriginalsError as error:
            if path or not can_rework(base, changed):
                raise
            notes.append(
                f"{error.args[0].partition('. ')[0]}, so the stored windows were used. They are "
                "placed and rejected as before, which a fresh import might do otherwise."
            )
        else:
            lineage["selections"][-1]["recut"] = is_misaligned
            dataset = _rebuild(cohort, base, wanted, lineage, draft / SHARDS, progress)
    if dataset is None:
        dataset = selecting.select(base, selection)
        if n_misfits:
            notes.append(
                f"In {count(n_misfits, 'recording')}, the stored windows do not begin with the "
                "events, as those of a fresh import would. Those inside an event are used."
            )
        if changed:
            dataset = rework(dataset, wanted, changed, draft / SHARDS)
    if base.label_name == EVENT != dataset.label_name:
        notes.append("It holds only the stretches that the events covered.")
    dataset = selecting.check_classes(replace(dataset, notes=(*notes, *dataset.notes)))
    write_dataset(draft, name, dataset, None, lineage)


def _preprocessing_of(dataset: Dataset) -> Preprocessing:
    """A dataset of format 1 has only its recipe."""
    if dataset.asked:
        return Preprocessing.of(dataset.asked)
    recipe = dataset.recipe
    same = ("crop_s", "bandpass_hz", "notch_hz", "reference", "reject", "reject_uv")
    return Preprocessing(
        **{key: getattr(recipe, key) for key in same},
        resample_hz=recipe.sfreq,
        window_s=recipe.window_s,
        step_s=None if recipe.step == recipe.n_times else recipe.step / recipe.sfreq,
    )


def _with_changes(before: Preprocessing, changes: Mapping[str, Any]) -> Preprocessing:
    """Decisions about other recordings stay."""
    values = before.model_dump()
    earlier = values["overrules"]
    if not changes.get("clean", before.clean):
        earlier = {name: {"use": one["use"]} for name, one in earlier.items()}
    overrules = earlier | dict(changes.get("overrules", {}))
    return Preprocessing.of({**values, **changes, "overrules": overrules})


def _in_words(wanted: Preprocessing, changed: set[str]) -> list[str]:
    words = {
        "channels": f"with {count(len(wanted.channels or ()), 'channel')}",
        "reference": f"with the reference {REFERENCES[wanted.reference]}",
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
    parent: StoredDataset, base: Dataset, selection: Selection, words: list[str]
) -> Lineage:
    earlier: Lineage = parent.record.get("lineage") or {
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
    parent: StoredDataset,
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
    if "fingerprint" in base.recordings:
        progress("Checking the original files", 0, 1)
        stored = dict(zip(base.recordings.recording, base.recordings.fingerprint, strict=True))
        has_changed = functools.partial(_has_changed, stored, base.recipe.source_channels)
        found = zip(entries, thread_map(has_changed, entries), strict=True)
        _refuse("have changed", [entry.name for entry, changed in found if changed])
    return replace(cohort, entries=entries)


def _find(
    parent: StoredDataset, path: Path | str | None, scratch: Path, progress: Progress
) -> Cohort:
    from eegx.datasets.examples import get_example

    record = parent.record
    inherited = lineage.get("example") if (lineage := record.get("lineage")) else None
    if example := (record["example"], record["n_subjects"]) if record["example"] else inherited:
        return get_example(example[0]).fetch(example[1], parent.root / "downloads", progress)
    if not (origin := record.get("origin")):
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
        open_source(place, scratch), Labelling(**labelling), ReadOptions(**origin["reading"])
    )


def _has_changed(stored: Mapping[str, str], channels: tuple[str, ...], entry: Entry) -> bool:
    try:
        return any(
            not set(channels) <= set(one.ch_names)
            or fingerprint(one.pick(channels)) != stored[name]
            for one in entry.open()
            if (name := f"{entry.name} ({one.part})" if one.part else entry.name) in stored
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
    folder: Path,
    progress: Progress,
) -> Dataset:
    from eegx.datasets.building import build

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
        base.recipe.source_channels if wanted.reference == base.recipe.reference else None
    )
    known = {one.key: one.decomposition for one in base.cleaning.values() if one.decomposition}
    asked = wanted.model_copy(update={"channels": channels})
    dataset = build(cohort, asked, folder, progress, known, is_final=False)
    for selection in lineage["selections"]:
        dataset = selecting.select(dataset, cast(Selection, selection))
    return replace(dataset, asked=wanted.model_dump(mode="json"))
