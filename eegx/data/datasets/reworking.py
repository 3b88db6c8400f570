"""Another reference, fewer channels or a crop, from a dataset's own windows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.parallel import thread_map
from eegx.data.datasets.dataset import Dataset
from eegx.data.datasets.selecting import keep_windows
from eegx.data.datasets.survey import common_channels
from eegx.data.preprocessing.montages import derived_names, usual_reference
from eegx.data.preprocessing.recipe import Preprocessing
from eegx.data.preprocessing.references import (
    apply_matrix,
    noisy_channels,
    reference_matrix,
    repair_and_average,
)
from eegx.data.preprocessing.rejection import FAULTS
from eegx.data.sites import positions_of
from eegx.data.windows import Shard


def can_rework(dataset: Dataset, changed: set[str]) -> bool:
    """Cleaning depends on all the channels, and only the average can be undone."""
    recipe = dataset.recipe
    if (recipe.reference == "recorded" or recipe.repairs) and not recipe.cleaning:
        return changed <= {"crop_s", "reference", "channels"}
    return changed <= {"crop_s"}


def rework(dataset: Dataset, wanted: Preprocessing, changed: set[str], folder: Path) -> Dataset:
    old, chosen = dataset.recipe, np.ones(len(dataset.all_windows), bool)
    dataset = replace(dataset, asked=wanted.model_dump(mode="json"))
    if "crop_s" in changed:
        start, stop = wanted.crop_s or (0, np.inf)
        if old.crop_s and (start < old.crop_s[0] or stop > old.crop_s[1]):
            raise EegxError("A wider crop needs the original files. Import them again.")
        starts = dataset.all_windows.table.start_s
        chosen = starts.between(start - 1e-6, stop - old.window_s + 1e-6).to_numpy()
        dataset = replace(dataset, recipe=replace(old, crop_s=wanted.crop_s))
    if changed - {"crop_s"}:
        dataset = _with_channels(dataset, wanted, folder)
    return keep_windows(dataset, chosen)


def _with_channels(dataset: Dataset, wanted: Preprocessing, folder: Path) -> Dataset:
    old = dataset.recipe
    channels = common_channels([old.ch_names], wanted.channels, [])
    reference = wanted.reference or usual_reference(channels)
    sources, names = derived_names(reference, channels)
    recipe = replace(
        old,
        source_channels=sources,
        ch_names=names,
        reference=reference,
        repairs=reference == "average",
    )
    rows, matrix = (
        [old.ch_names.index(n) for n in sources],
        reference_matrix(reference, sources, names),
    )
    faulty = dataset.channel_quality[dataset.channel_quality[list(FAULTS)].sum(axis=1) > 0.5]
    recordings = dataset.all_windows.table.groupby("shard").recording.first()
    folder.mkdir(parents=True, exist_ok=True)

    def changed(number: int) -> Shard:
        shard = dataset.all_windows.shards[number]
        samples = shard.samples[:, rows] + (shard.stored[:, -1:] if shard.has_common else 0)
        if recipe.repairs:
            samples = np.pad(samples, ((0, 0), (0, 1), (0, 0)))
            flat = set(faulty.channel[faulty.recording == recordings.get(number)]) & set(sources)
            bad = noisy_channels(samples[:, :-1], recipe) | dict.fromkeys(flat, "flat")
            repair_and_average(samples[:, :-1], samples[:, -1:], recipe, bad)
        elif matrix is not None:
            apply_matrix(matrix, samples)
        made = Shard.of(np.ascontiguousarray(samples), old.sfreq, recipe.repairs)
        np.save(folder / f"{made.key}.npy", made.stored)
        return replace(made, source=folder / f"{made.key}.npy")

    windows, quality = dataset.all_windows, dataset.channel_quality
    shards = tuple(thread_map(changed, range(len(windows.shards))))
    return replace(
        dataset,
        all_windows=replace(
            windows, shards=shards, ch_names=names, positions=positions_of(names, old.places)
        ),
        recipe=recipe,
        channel_quality=quality[quality.channel.isin(sources)],
    )
