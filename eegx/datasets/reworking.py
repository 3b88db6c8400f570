"""Another reference, fewer channels or a crop, from a dataset's own windows."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.parallel import thread_map
from eegx.data.sites import positions_of
from eegx.data.windows import Shard
from eegx.datasets.dataset import Dataset
from eegx.datasets.selecting import keep_windows
from eegx.datasets.survey import common_channels
from eegx.preprocessing.montages import derived_names
from eegx.preprocessing.recipe import Preprocessing
from eegx.preprocessing.references import apply_matrix, reference_matrix


def can_rework(dataset: Dataset, changed: set[str]) -> bool:
    """Cleaning, and a reference that was applied, depend on all the channels."""
    recipe = dataset.recipe
    if recipe.reference == "recorded" and not recipe.cleaning:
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
    sources, names = derived_names(wanted.reference, channels)
    rows = [old.ch_names.index(name) for name in sources]
    matrix = reference_matrix(wanted.reference, sources, names)
    folder.mkdir(parents=True, exist_ok=True)

    def changed(shard: Shard) -> Shard:
        samples = np.ascontiguousarray(shard.samples[:, rows])
        if matrix is not None:
            apply_matrix(matrix, samples)
        key = Shard.of(samples, old.sfreq).key
        np.save(folder / f"{key}.npy", samples)
        return Shard(key, folder / f"{key}.npy", old.sfreq)

    windows, quality = dataset.all_windows, dataset.channel_quality
    shards = tuple(thread_map(changed, windows.shards))
    return replace(
        dataset,
        all_windows=replace(
            windows, shards=shards, ch_names=names, positions=positions_of(names, old.places)
        ),
        recipe=replace(old, source_channels=sources, ch_names=names, reference=wanted.reference),
        channel_quality=quality[quality.channel.isin(sources)],
    )
