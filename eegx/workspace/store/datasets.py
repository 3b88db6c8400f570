"""A dataset on disk."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from eegx.base.arrays import Array
from eegx.base.disclosure import SEVERAL, count_people, shareable_columns
from eegx.base.errors import DamagedError
from eegx.base.files import read_arrays, read_json, share_file, write_arrays, write_json
from eegx.base.identifiers import RecordingName
from eegx.base.parallel import thread_map
from eegx.base.text import listing
from eegx.data.cohort import EVENT, Selection
from eegx.data.datasets.roles import checked_roles, usual_role
from eegx.data.preprocessing.cleaning.record import uncleaned_path
from eegx.workspace.store import migrations
from eegx.workspace.store.folders import now
from eegx.workspace.store.integrity import reading, write_table
from eegx.workspace.store.records import FORMAT, DatasetFacts, DatasetRecord, Lineage, read_record
from eegx.workspace.store.stored import Stored

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.datasets.dataset import Dataset
    from eegx.data.preprocessing.cleaning.record import Cleaned
    from eegx.data.windows import Windows
    from eegx.features.store import FeatureStore

RECORD = "dataset.json"
SHARDS = "shards"
CLEANING = "cleaning.json"


class DatasetFolder(Stored):
    parent_name = "datasets"
    record: DatasetRecord

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.record = read_record(folder / RECORD, DatasetRecord, migrations.lift_dataset)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DatasetFolder) and self._identity == other._identity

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
            shards=tuple(
                Shard(key, path, self.recipe.sfreq, self.recipe.repairs) for key, path in shards
            ),
            table=self._window_table(),
            ch_names=self.recipe.ch_names,
            positions=self.positions,
            sfreq=self.recipe.sfreq,
            n_times=self.recipe.n_times,
            tmin=self.recipe.tmin,
        )

    def _table(self, name: str) -> "pd.DataFrame":
        table = super()._table(name)
        with reading(self.folder):
            return migrations.lift_table(name, table)

    def _window_table(self) -> "pd.DataFrame":
        table = self._table("windows")
        if self.has_names:
            return table
        from eegx.data.datasets.dataset import BY_WINDOW

        factors = table.filter(regex=f"^{BY_WINDOW}")
        return table.drop(columns=factors.columns).join(shareable_columns(factors, table.subject))

    @property
    def _shard_paths(self) -> list[Path]:
        return [self.folder / SHARDS / f"{key}.npy" for key in self.record["shards"]]

    @cached_property
    def recordings(self) -> "pd.DataFrame":
        return self._table("recordings")

    @property
    def fingerprints(self) -> list[str]:
        """Hashes of the raw recordings."""
        return list(filter(None, self.recordings.fingerprint))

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
        if self.has_names:
            return table
        names = self.conceal(table.index.tolist(), list[RecordingName])
        table = table.set_axis(names).rename_axis(table.index.name)
        people = self.recordings.groupby("recording").subject.first()
        return shareable_columns(table, people.reindex(table.index))

    @property
    def label_name(self) -> str:
        return self.record["label_name"]

    @property
    def roles(self) -> dict[str, str]:
        """Of each covariate."""
        usual = {name: usual_role(name, values) for name, values in self.covariates.items()}
        return {name: self.record["roles"].get(name, role) for name, role in usual.items()}

    def set_roles(self, roles: Mapping[str, str]) -> None:
        """Mark columns as an 'outcome' of the class or a 'nuisance', for later runs."""
        if roles:
            self.record["roles"] |= checked_roles(roles, self.record["covariates"])
            write_json(self.folder / RECORD, self.record)

    @cached_property
    def factors(self) -> "pd.DataFrame":
        from eegx.data.datasets.dataset import factor_table

        table = self.all_windows.table
        kept = table[table.rejected == ""].reset_index(drop=True)
        return factor_table(kept, self.covariates, self.label_name)

    @cached_property
    def cleaning(self) -> "dict[str, Cleaned]":
        """By recording."""
        if not self.record["cleaned"]:
            return {}
        from eegx.data.preprocessing.cleaning.record import Cleaned

        with reading(self.folder, CLEANING):
            stored = read_json(self.folder / CLEANING)
            names = self.conceal(list(stored), list[RecordingName])
            return dict(zip(names, map(Cleaned.restore, stored.values()), strict=True))

    def before_cleaning(self, recording: str) -> "Windows | None":
        """One recording's windows as they were, in the dataset's reference."""
        from eegx.data.preprocessing.references import reference_matrix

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
    def selections(self) -> list[Selection]:
        """One for each derivation since the import."""
        lineage = self.record["lineage"]
        return cast(list[Selection], lineage["selections"] if lineage else [])

    def is_in_subset(self, note: str) -> bool | None:
        """Whether the files that a note left out would be here otherwise. None if not known."""
        from eegx.data.datasets.selecting import would_be_chosen

        if not any(
            one.get(key) for one in self.selections for key in ("where", "exclude", "labels")
        ):
            return True
        if not note.startswith("Skipped: "):
            # Only a derivation's own note counts recordings. The import's files have no class.
            return True if re.search(r"no class: [\d,]+ (recording|subject)", note) else None
        files = origin.get("factors", {}) if (origin := self.record["origin"]) else {}
        said = note.removeprefix("Skipped: ")
        name = max(filter(said.startswith, files), key=len, default=None)
        return would_be_chosen(files[name], self.selections) if name else None

    @cached_property
    def ancestors(self) -> "list[DatasetFolder]":
        """Its parent, that one's parent and so on, as far as they are still here and whole."""
        if not (lineage := self.record["lineage"]):
            return []
        for parent in DatasetFolder.all_in(self.root):
            if parent.id == lineage["parent"] and parent.selections == self.selections[:-1]:
                with suppress(DamagedError):
                    parent.check_whole()
                    return [parent, *parent.ancestors]
        return []

    @cached_property
    def changes(self) -> list[str]:
        """What was done since the import, in words."""
        stored = lineage["changes"] if (lineage := self.record["lineage"]) else []
        if self.has_names or not stored:
            return stored
        from eegx.data.datasets.selecting import CONDITION, describe_condition, may_be_named

        # A value is judged in the dataset that it was chosen from, or the nearest that is left.
        line, allowed = [DatasetFolder(self.folder), *self.ancestors], {}
        for back, selection in enumerate(reversed(self.selections), start=1):
            for column, values in selection.get("where", {}).items():
                factors = line[min(back, len(line) - 1)].factors
                is_open = may_be_named(factors, column, set(values) - set(self.classes))
                allowed[describe_condition(column, values)] = describe_condition(
                    column, values, is_open
                )
        return [
            allowed.get(words, "only a subset") if words.startswith(CONDITION) else words
            for words in stored
        ]

    @property
    def derivation(self) -> str:
        """What it came from, if it was derived."""
        if not (lineage := self.record["lineage"]):
            return ""
        parents = [
            one.name for one in DatasetFolder.all_in(self.root) if one.id == lineage["parent"]
        ]
        parent = f"'{parents[0]}'" if parents and self.has_names else "another dataset"
        return f"It was derived from {parent}: {listing(self.changes, 20) or 'unchanged'}."

    def check_people(self) -> None:
        """Refuses unless it is known who is who. An import without classes has asked nobody."""
        from eegx.data.io.labels.people import check_settled

        origin = self.record["origin"]
        if not (origin and origin["labelling"].get("people")):
            check_settled(self.with_own_names().recordings, None if origin else "as-named")

    def with_own_names(self) -> Self:
        return self if self.has_names else type(self)(self.folder)

    def load(self) -> "Dataset":
        from eegx.data.datasets.dataset import Dataset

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
            origin=record["origin"],
            label_name=self.label_name,
            cleaning=self.cleaning,
            asked=record["asked"],
        )

    @property
    def feature_store(self) -> "FeatureStore":
        from eegx.features.store import FeatureStore

        return FeatureStore(self.root / "features")

    @property
    def comparisons(self) -> Path:
        """Where jobs keep the measures that took long."""
        return self.folder / "comparisons"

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
            "roles": self.record["roles"],
            "reference": self.recipe.reference,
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

    def anonymised(self) -> Self:
        recordings, personal = self.recordings, []
        if self.label_name == EVENT and recordings.subject.nunique() >= SEVERAL:
            # A remark that was typed during one person's recording becomes a class too.
            people = count_people(recordings.label, recordings.subject)
            personal = people.index[people == 1].tolist()
        copy = self._without_names(recordings, personal)
        record, counts = copy.record, dict[str, int]
        record["classes"] = copy.conceal(record["classes"], counts)
        record["rejected"]["by_class"] = copy.conceal(record["rejected"]["by_class"], counts)
        return copy

    def parts(self) -> list[Path]:
        tables = (f"{name}.parquet" for name in ("windows", "recordings", "covariates", "quality"))
        parts = [*(self.folder / name for name in (*tables, "spectra.npz")), *self._shard_paths]
        if cleaned := self.record["cleaned"]:
            shards = (self.folder / SHARDS / f"{key}.npy" for key in cleaned)
            parts += [self.folder / CLEANING, *map(uncleaned_path, shards)]
        return parts

    def verify(self) -> None:
        super().verify()
        if self.windows.key != self.record["key"]:
            raise DamagedError(self.folder, "its table of windows has changed")
        thread_map(lambda shard: shard.verify(), self.windows.shards)

    def repair_from(self, draft: "DatasetFolder") -> None:
        """Take the files of the same dataset, made again."""
        (self.folder / SHARDS).mkdir(exist_ok=True)
        for part in dict.fromkeys(draft.parts()):
            part.replace(self.folder / part.relative_to(draft.folder))
        self.note(f"It was damaged, and was repaired from its recordings on {date.today()}.")

    def take_origin_of(self, draft: "DatasetFolder") -> None:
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
        "roles": {},
        "asked": dict(dataset.asked or {}),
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
