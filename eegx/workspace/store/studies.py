"""A study on disk."""

from functools import cached_property
from pathlib import Path
from typing import Any, Self

from eegx import __version__
from eegx.base.files import write_json
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.folders import now, read_values, write_result
from eegx.workspace.store.integrity import reading
from eegx.workspace.store.records import FORMAT, DatasetFacts, StudyRecord, facts_of, read_record
from eegx.workspace.store.stored import Stored

RECORD = "study.json"


class StudyFolder(Stored):
    parent_name = "studies"
    record: StudyRecord

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.record = read_record(folder / RECORD, StudyRecord)

    @property
    def dataset_facts(self) -> DatasetFacts:
        return self.record["dataset"]

    @property
    def caption(self) -> str:
        return f"TSG, study {self.id}. {self.dataset_caption}"

    @property
    def kind(self) -> str:
        return str(self.record["settings"].get("kind"))

    @property
    def classes(self) -> list[str]:
        return list(self.record["dataset"]["classes"])

    @cached_property
    def values(self) -> dict[str, Any]:
        """The fields of its result, with the names in them."""
        with reading(self.folder):
            return read_values(self.folder, "result")

    def parts(self) -> list[Path]:
        return [self.folder / "result.json", self.folder / "result.npz"]

    def anonymised(self) -> Self:
        import pandas as pd

        names = self.values.get("subjects") or self.values.get("units", [])
        return self._without_names(pd.DataFrame({"subject": names}))


def write_study(
    folder: Path, dataset: DatasetFolder, settings: dict[str, Any], result: Any, seconds: float
) -> None:
    write_result(folder, "result", result)
    record: StudyRecord = {
        "format": FORMAT,
        "created": now(),
        "dataset": {**facts_of(dataset.record), "classes": dataset.record["classes"]},
        "settings": settings,
        "version": __version__,
        "seconds": round(seconds, 1),
    }
    write_json(folder / RECORD, record)
