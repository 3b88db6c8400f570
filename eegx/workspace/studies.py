"""A study on disk, and making one."""

import time
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx import __version__
from eegx.base.arrays import Array
from eegx.base.files import write_json
from eegx.base.progress import Progress
from eegx.workspace.datasets import StoredDataset, marked
from eegx.workspace.folders import check_present, now, read_record, read_result, write_result

if TYPE_CHECKING:
    from eegx.evaluation.studies.base import Study
    from eegx.evaluation.studies.settings import StudySettings
    from eegx.features.store import FeatureStore

FORMAT = 1
RECORD = "study.json"
_SHAPE = {"dataset": {"name": str, "key": str, "simulated": bool}, "settings": {"kind": str}}


class StoredStudy:
    def __init__(self, folder: Path) -> None:
        self._folder, self.id = folder, folder.name
        self.record = read_record(folder / RECORD, FORMAT, _SHAPE)

    @property
    def kind(self) -> str:
        return str(self.record["settings"]["kind"])

    @property
    def dataset_title(self) -> str:
        return marked(self.record["dataset"]["name"], self.record["dataset"]["simulated"])

    @property
    def chance_level(self) -> float:
        return 1 / len(self.record["dataset"]["classes"])

    @property
    def ch_names(self) -> list[str]:
        return list(self.record["dataset"]["recipe"]["ch_names"])

    @property
    def window_s(self) -> float:
        recipe = self.record["dataset"]["recipe"]
        return float(recipe["n_times"] / recipe["sfreq"])

    @property
    def positions(self) -> Array:
        return np.array(self.record["dataset"]["positions"], dtype=float)

    @cached_property
    def result(self) -> Any:
        from eegx.evaluation.studies.results import RESULTS

        return read_result(self._folder, "result", RESULTS[self.kind])

    def _check_whole(self) -> None:
        check_present(self._folder, [self._folder / "result.json", self._folder / "result.npz"])

    def answers(self, dataset: StoredDataset, settings: "StudySettings") -> bool:
        same_data = self.record["dataset"]["key"] == dataset.record["key"]
        return bool(same_data and self.record["settings"] == settings.model_dump())


def plan_study(dataset: StoredDataset, settings: "StudySettings") -> "Study":
    """Refuses what cannot work, before anything is computed."""
    from eegx.evaluation.studies import curves, sensors, transfer

    kinds: dict[str, type[Study]] = {
        "transfer": transfer.TransferStudy,
        "sensors": sensors.SensorStudy,
    }
    return kinds.get(settings.kind, curves.CurveStudy)(dataset.windows, settings)


def study_into(
    folder: Path,
    dataset: StoredDataset,
    settings: "StudySettings",
    store: "FeatureStore",
    progress: Progress,
) -> None:
    started = time.monotonic()
    write_result(folder, "result", plan_study(dataset, settings).run(store, progress))
    described = ("name", "key", "simulated", "credit", "classes", "recipe", "positions")
    record = {
        "format": FORMAT,
        "created": now(),
        "dataset": {key: dataset.record[key] for key in described},
        "settings": settings.model_dump(),
        "version": __version__,
        "seconds": round(time.monotonic() - started, 1),
    }
    write_json(folder / RECORD, record)
