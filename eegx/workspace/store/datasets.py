"""A dataset on disk."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import DamagedError
from eegx.base.files import read_arrays, read_json, share_file, write_arrays, write_json
from eegx.base.identifiers import RecordingName, impersonal_columns
from eegx.base.parallel import thread_map
from eegx.base.progress import Progress, silent
from eegx.base.text import comma_list, listing
from eegx.data.cohort import FORMER_LABEL
from eegx.preprocessing.cleaning.record import uncleaned_path
from eegx.workspace.store.folders import now, open_shelf
from eegx.workspace.store.integrity import reading, write_table
from eegx.workspace.store.records import FORMAT, DatasetFacts, DatasetRecord, Lineage, read_record
from eegx.workspace.store.stored import Stored

if TYPE_CHECKING:
    import pandas as pd

    from eegx.analyses.base import Analysed
    from eegx.data.windows import Windows
    from eegx.datasets.dataset import Dataset
    from eegx.features.store import FeatureStore
    from eegx.preprocessing.cleaning.record import Cleaned
    from eegx.report.section import Section

RECORD = "dataset.json"
SHARDS = "shards"
CLEANING = "cleaning.json"


class StoredDataset(Stored):
    """A preprocessed cohort in a workspace.

    Attributes
    ----------
    name : str
    windows : Windows
        The kept windows, memory-mapped.
    recordings : pandas.DataFrame
        A row for each recording and class, with its subject and its counts of windows.
    covariates : pandas.DataFrame
        By recording, the other columns of the table that it was imported with.
    factors : pandas.DataFrame
        All that is known of each kept window: its covariates, its event and its label.
    """

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.record = read_record(folder / RECORD, DatasetRecord)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StoredDataset) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[Path, str, bool]:
        return self.folder, self.record["key"], self._pseudonyms is None

    @property
    def dataset_facts(self) -> DatasetFacts:
        return self.record

    @property
    def name(self) -> str:
        return self.record["name"]

    @property
    def command_name(self) -> str:
        """What a printed command calls it. Its id names nobody, and cannot pass for an option."""
        return self.id if self._pseudonyms or self.name.startswith("-") else self.name

    @property
    def title(self) -> str:
        return self.dataset_title

    @property
    def caption(self) -> str:
        return self.dataset_caption

    @property
    def classes(self) -> list[str]:
        return list(self.record["classes"])

    @cached_property
    def windows(self) -> "Windows":
        return self.all_windows.kept()

    @cached_property
    def all_windows(self) -> "Windows":
        """With the rejected ones."""
        from eegx.data.windows import Shard, Windows

        self.check_whole()
        shards = zip(self.record["shards"], self._shard_paths, strict=True)
        return Windows(
            shards=tuple(Shard(key, path, self.recipe.sfreq) for key, path in shards),
            table=self._table("windows"),
            ch_names=self.recipe.ch_names,
            positions=self.positions,
            sfreq=self.recipe.sfreq,
            n_times=self.recipe.n_times,
        )

    @property
    def _shard_paths(self) -> list[Path]:
        return [self.folder / SHARDS / f"{key}.npy" for key in self.record["shards"]]

    @cached_property
    def recordings(self) -> "pd.DataFrame":
        return self._table("recordings")

    @property
    def fingerprints(self) -> list[str]:
        """Hashes of the raw recordings, where the dataset holds them."""
        return list(self.recordings.get("fingerprint", []))

    @cached_property
    def channel_quality(self) -> "pd.DataFrame":
        return self._table("quality")

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """The frequencies, and (row of ``recordings``, channel, frequency) densities."""
        with reading(self.folder):
            arrays = read_arrays(self.folder / "spectra.npz")
            return arrays["freqs"], arrays["spectra"]

    @cached_property
    def covariates(self) -> "pd.DataFrame":
        table = self._table("covariates")
        if self._pseudonyms:
            table = table[impersonal_columns(table, self.record["n_subjects"])]
        return table.set_axis(self.conceal(table.index.tolist(), list[RecordingName])).rename_axis(
            table.index.name
        )

    @property
    def label_name(self) -> str:
        return self.record.get("label_name", FORMER_LABEL)

    @cached_property
    def factors(self) -> "pd.DataFrame":
        from eegx.datasets.dataset import factor_table

        table = self.all_windows.table
        kept = table[table.rejected == ""].reset_index(drop=True)
        return factor_table(kept, self.covariates, self.label_name)

    @cached_property
    def cleaning(self) -> "dict[str, Cleaned]":
        """By recording."""
        if not self.record.get("cleaned"):
            return {}
        from eegx.preprocessing.cleaning.record import Cleaned

        with reading(self.folder, CLEANING):
            stored = read_json(self.folder / CLEANING)
            names = self.conceal(list(stored), list[RecordingName])
            return dict(zip(names, map(Cleaned.restore, stored.values()), strict=True))

    def before_cleaning(self, recording: str) -> "Windows | None":
        """One recording's windows as they were, in the dataset's reference."""
        from eegx.preprocessing.references import reference_matrix

        if recording not in self.cleaning:
            return None
        windows, recipe = self.all_windows, self.recipe
        own = windows[(windows.table.recording == recording).to_numpy()]
        with reading(self.folder):
            path = uncleaned_path(self._shard_paths[own.table.shard.iat[0]])
            samples = np.load(path, mmap_mode="r")[own.table.row.to_numpy()].astype(np.float32)
        matrix = reference_matrix(recipe.reference, recipe.source_channels, recipe.ch_names)
        return own.with_samples(samples if matrix is None else matrix @ samples)

    @property
    def notes(self) -> list[str]:
        """They name files and subjects, whether or not this is the anonymised copy."""
        return self.record["notes"]

    @property
    def derivation(self) -> str:
        """What it came from, if it was derived."""
        if not (lineage := self.record.get("lineage")):
            return ""
        parents = [one.name for one in list_datasets(self.root) if one.id == lineage["parent"]]
        parent = f"'{parents[0]}'" if parents and self.has_names else "another dataset"
        return f"It was derived from {parent}: {listing(lineage['changes'], 20) or 'unchanged'}."

    def load(self) -> "Dataset":
        from eegx.datasets.dataset import Dataset

        record = self.record
        return Dataset(
            self.all_windows,
            self.recordings,
            self.covariates,
            self.channel_quality,
            *self.spectra,
            recipe=self.recipe,
            notes=tuple(record["notes"]),
            simulated=self.simulated,
            credit=record["credit"] or "",
            origin=record.get("origin"),
            label_name=self.label_name,
            cleaning=self.cleaning,
            asked=record.get("asked"),
        )

    @property
    def feature_store(self) -> "FeatureStore":
        from eegx.features.store import FeatureStore

        return FeatureStore(self.root / "features")

    def analysis(self, name: str, **options: Any) -> "Analysed[Any]":
        """Compute an analysis that needs no model.

        Parameters
        ----------
        name : str
            'description', 'comparison', 'clusters', 'states', 'spectra', 'quality' or 'recording'.
        **options
            Its settings, such as ``measure`` and ``band``, and any choice that its screen offers.

        Returns
        -------
        Analysed
            With ``findings``, ``caveats``, ``figures``, ``tables``, ``result`` and
            ``write_report``. It displays in a notebook.
        """
        from eegx.analyses.base import Analysed
        from eegx.analyses.registry import get_analysis

        analysis = get_analysis(name, "dataset")
        settings = {key: options.pop(key) for key in analysis.settings if key in options}
        result = analysis.compute(self, **settings) if analysis.compute else None
        return Analysed(analysis, result, self, options)

    @property
    def comparisons(self) -> Path:
        """Where jobs keep the measures that took long."""
        return self.folder / "comparisons"

    def measures(
        self,
        measure: str | Sequence[str] = (),
        band: str | Sequence[str] = (),
        *,
        identifiers: bool = True,
        progress: Progress = silent,
    ) -> "pd.DataFrame":
        """Give each subject's measures as one tidy table.

        Parameters
        ----------
        measure, band : str or sequence of str
            As for a comparison. By default, all of them.
        identifiers : bool
            Whether to keep the subjects' names, and the covariates that look personal.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        pandas.DataFrame
            With subject, class, measure, band, channel, channel_2 and value, then the covariates.
        """
        from eegx.analyses.comparison.tidy import measure_table

        measures, bands = (
            comma_list(one) if isinstance(one, str) else one for one in (measure, band)
        )
        return measure_table(self.with_names(identifiers), measures, bands, progress)

    def summary(self) -> dict[str, Any]:
        """The facts that ``eegx import --json`` gives."""
        record = dict(self.record)
        return {
            "dataset": self.name,
            **{key: record[key] for key in ("n_subjects", "n_recordings", "n_windows")},
            "classes": self.classes,
            "windows_per_class": record["classes"],
            "channels": self.ch_names,
            "sfreq": self.recipe.sfreq,
            "window_s": self.recipe.window_s,
            **{
                key: record[key]
                for key in ("rejected", "covariates", "simulated", "credit", "notes", "created")
            },
            "derivation": self.derivation or None,
            "cleaning": [
                {
                    "recording": name,
                    "interpolated": list(one.interpolated),
                    "components_removed": len(one.removed),
                    "components": one.removed_kinds,
                }
                for name, one in self.cleaning.items()
            ],
        }

    def opening(self) -> "list[Section]":
        from eegx.analyses.description.section import DESCRIPTION, describe

        # It is computed with the names, which tell what is personal, and holds none itself.
        found = describe(StoredDataset(self.folder))
        return [DESCRIPTION.present(DESCRIPTION.views[0], found, self)]

    def methods(self) -> "Section":
        from eegx.workspace.methods import account_of, dataset_methods

        return dataset_methods(self.record, self.record["n_subjects"], account_of(self.record))

    def anonymised(self) -> Self:
        return self._without_names(self.recordings)

    def parts(self) -> list[Path]:
        tables = (f"{name}.parquet" for name in ("windows", "recordings", "covariates", "quality"))
        parts = [*(self.folder / name for name in (*tables, "spectra.npz")), *self._shard_paths]
        if cleaned := self.record.get("cleaned"):
            shards = (self.folder / SHARDS / f"{key}.npy" for key in cleaned)
            parts += [self.folder / CLEANING, *map(uncleaned_path, shards)]
        return parts

    def verify(self) -> None:
        super().verify()
        if self.windows.key != self.record["key"]:
            raise DamagedError(self.folder, "its table of windows has changed")
        thread_map(lambda shard: shard.verify(), self.windows.shards)

    def repair_from(self, draft: "StoredDataset") -> None:
        """Take the files of the same dataset, made again."""
        (self.folder / SHARDS).mkdir(exist_ok=True)
        for part in dict.fromkeys(draft.parts()):
            part.replace(self.folder / part.relative_to(draft.folder))
        self.note(f"It was damaged, and was repaired from its recordings on {date.today()}.")

    def take_origin_of(self, draft: "StoredDataset") -> None:
        """The same dataset was imported again, perhaps from where its files are now."""
        if draft.record["origin"] and not draft.record["lineage"]:
            self.record["origin"], self.record["asked"] = (
                draft.record["origin"],
                draft.record["asked"],
            )
            self.record["label_name"], self.record["lineage"] = draft.label_name, None
            write_json(self.folder / RECORD, self.record)

    def note(self, sentence: str) -> None:
        self.record["notes"].insert(0, sentence)
        write_json(self.folder / RECORD, self.record)

    def rename(self, name: str) -> None:
        self.record["name"] = name
        write_json(self.folder / RECORD, self.record)


def list_datasets(root: Path) -> list[StoredDataset]:
    """Newest first."""
    found, _ = open_shelf(root / "datasets", StoredDataset)
    return sorted(found, key=lambda dataset: dataset.record["created"], reverse=True)


def write_dataset(
    folder: Path, name: str, dataset: "Dataset", example: str | None, lineage: Lineage | None = None
) -> None:
    """Its shards are in ``folder`` already, or in another dataset, whose files it then shares."""
    cleaned = _gather_shards(folder / SHARDS, dataset.all_windows)
    if cleaned:
        write_json(folder / CLEANING, dict(dataset.cleaning))
    windows = dataset.windows
    recordings = dataset.recordings
    write_table(folder / "windows.parquet", dataset.all_windows.table)
    write_table(folder / "recordings.parquet", recordings)
    write_table(folder / "covariates.parquet", dataset.covariates, index=None)
    write_table(folder / "quality.parquet", dataset.channel_quality)
    write_arrays(folder / "spectra.npz", {"freqs": dataset.freqs, "spectra": dataset.spectra})
    record: DatasetRecord = {
        "format": FORMAT,
        "name": name,
        "created": now(),
        "key": windows.key,
        "example": example,
        "simulated": dataset.simulated,
        "credit": dataset.credit,
        "classes": dict(sorted(windows.table.label.value_counts().items())),
        "n_subjects": windows.table.subject.nunique(),
        "n_recordings": windows.table.recording.nunique(),
        "rejected": {
            "by_class": recordings.groupby("label").n_rejected.sum().to_dict(),
            "by_subject": recordings.groupby("subject").n_rejected.sum().to_dict(),
        },
        "covariates": list(dataset.covariates),
        "n_windows": len(windows),
        "recipe": asdict(dataset.recipe),
        "positions": windows.positions.tolist(),
        "shards": [shard.key for shard in windows.shards],
        "notes": list(dataset.notes),
        "origin": dataset.origin,
        "label_name": dataset.label_name,
        "asked": dict(dataset.asked) if dataset.asked else None,
        "lineage": lineage,
        "cleaned": cleaned,
    }
    write_json(folder / RECORD, record)


def _gather_shards(folder: Path, windows: "Windows") -> list[str]:
    """Leave just these windows' files in the folder. Gives the shards that were cleaned."""
    folder.mkdir(exist_ok=True)
    paths = [shard.source for shard in windows.shards if isinstance(shard.source, Path)]
    cleaned = [path for path in paths if uncleaned_path(path).exists()]
    wanted = {path.name: path for path in (*paths, *map(uncleaned_path, cleaned))}
    for path in list(folder.iterdir()):
        if path.name not in wanted:
            path.unlink()
    for name, path in wanted.items():
        if not (folder / name).exists():
            share_file(path, folder / name)
    return [path.stem for path in cleaned]
