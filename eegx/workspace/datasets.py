"""A dataset on disk."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import read_arrays, write_arrays, write_json
from eegx.workspace.folders import check_present, now, read_record, reading

if TYPE_CHECKING:
    import pandas as pd

    from eegx.data.dataset import Dataset
    from eegx.data.windows import Windows

FORMAT = 1
RECORD = "dataset.json"
SHARDS = "shards"
NUMBER = int | float
RECIPE_SHAPE = {"ch_names": list, "sfreq": NUMBER, "n_times": int}
_SHAPE = {
    **dict.fromkeys(("name", "key"), str),
    **dict.fromkeys(("n_subjects", "n_recordings", "n_windows"), int),
    **dict.fromkeys(("shards", "notes", "positions"), list),
    **dict.fromkeys(("rejected", "covariates", "credit"), object),
    "classes": dict,
    "simulated": bool,
    "recipe": RECIPE_SHAPE,
}


class StoredDataset:
    """Opening one reads a small record; the tables and samples are read when asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._record = read_record(folder / RECORD, FORMAT, _SHAPE)

    def __repr__(self) -> str:
        return f"<Dataset {self.name!r}>"

    @property
    def id(self) -> str:
        return self._folder.name

    @property
    def name(self) -> str:
        return str(self._record["name"])

    @property
    def record(self) -> dict[str, Any]:
        return self._record

    @property
    def title(self) -> str:
        return marked(self.name, self._record["simulated"])

    @cached_property
    def windows(self) -> "Windows":
        return self.all_windows.kept()

    @cached_property
    def all_windows(self) -> "Windows":
        """With the rejected ones."""

        from eegx.data.windows import Shard, Windows

        recipe = self._record["recipe"]
        with reading(self._folder):
            shards = [Shard(k, self._folder / SHARDS / f"{k}.npy") for k in self._record["shards"]]
            for shard in shards:
                _ = shard.samples
            return Windows(
                shards=tuple(shards),
                table=self._table("windows"),
                ch_names=tuple(recipe["ch_names"]),
                positions=np.array(self._record["positions"], dtype=float),
                sfreq=recipe["sfreq"],
                n_times=recipe["n_times"],
            )

    @cached_property
    def recordings(self) -> "pd.DataFrame":
        return self._table("recordings")

    @property
    def fingerprints(self) -> list[str]:
        """Hashes of the raw recordings, where the dataset holds them."""
        return list(self.recordings.get("fingerprint", []))

    @cached_property
    def covariates(self) -> "pd.DataFrame":
        return self._table("covariates")

    @cached_property
    def channel_quality(self) -> "pd.DataFrame":
        return self._table("quality")

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """The frequencies, and (row of ``recordings``, channel, frequency) densities."""
        with reading(self._folder):
            arrays = read_arrays(self._folder / "spectra.npz")
            return arrays["freqs"], arrays["spectra"]

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        with reading(self._folder):
            return pd.read_parquet(self._folder / f"{name}.parquet")

    def summary(self) -> dict[str, Any]:
        record, recipe = self._record, self._record["recipe"]
        return {
            "dataset": self.name,
            **{key: record[key] for key in ("n_subjects", "n_recordings", "n_windows")},
            "classes": list(record["classes"]),
            "windows_per_class": record["classes"],
            "channels": recipe["ch_names"],
            "sfreq": recipe["sfreq"],
            "window_s": recipe["n_times"] / recipe["sfreq"],
            **{
                key: record[key]
                for key in ("rejected", "covariates", "simulated", "credit", "notes", "created")
            },
        }

    def _check_whole(self) -> None:
        shards = (self._folder / SHARDS / f"{key}.npy" for key in self._record["shards"])
        check_present(self._folder, [self._folder / "windows.parquet", *shards])

    def _rename(self, name: str) -> None:
        self._record["name"] = name
        write_json(self._folder / RECORD, self._record)


def marked(name: str, simulated: bool) -> str:
    """A dataset's name, saying that it is simulated where the name does not."""
    return f"{name} (simulated)" if simulated and "simulated" not in name.lower() else name


def describe_recipe(recipe: dict[str, Any]) -> str:
    from eegx.data.references import REFERENCES

    band = "{:g} to {:g} Hz".format(*recipe["bandpass_hz"]) if recipe["bandpass_hz"] else "none"
    notch = f"; notch {recipe['notch_hz']:g} Hz" if recipe["notch_hz"] else ""
    reference = REFERENCES[recipe["reference"]]
    return f"Band-pass {band}{notch}; reference {reference}; sampled at {recipe['sfreq']:g} Hz."


def write_dataset(folder: Path, name: str, dataset: "Dataset", example: str | None) -> None:
    """Describe a dataset whose shards are already in ``folder``."""
    windows = dataset.windows
    recordings = dataset.recordings
    dataset.all_windows.table.to_parquet(folder / "windows.parquet", index=False)
    recordings.to_parquet(folder / "recordings.parquet", index=False)
    dataset.covariates.to_parquet(folder / "covariates.parquet")
    dataset.channel_quality.to_parquet(folder / "quality.parquet", index=False)
    write_arrays(folder / "spectra.npz", {"freqs": dataset.freqs, "spectra": dataset.spectra})
    record = {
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
        "positions": windows.positions,
        "shards": [shard.key for shard in windows.shards],
        "notes": dataset.notes,
    }
    write_json(folder / RECORD, record)
