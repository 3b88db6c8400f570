"""A study on disk, and making one."""

import time
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from eegx import __version__
from eegx.base.files import write_json
from eegx.base.progress import Progress
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.folders import now, read_result, write_result
from eegx.workspace.store.integrity import reading
from eegx.workspace.store.records import FORMAT, DatasetFacts, StudyRecord, facts_of, read_record
from eegx.workspace.store.stored import Stored

if TYPE_CHECKING:
    from eegx.analyses.studies.base import Study
    from eegx.analyses.studies.settings import StudySettings
    from eegx.report.choices import Choices
    from eegx.report.section import Section

RECORD = "study.json"


class StoredStudy(Stored):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.record = read_record(folder / RECORD, StudyRecord)

    @property
    def dataset_facts(self) -> DatasetFacts:
        return self.record["dataset"]

    @property
    def kind(self) -> str:
        return str(self.record["settings"].get("kind"))

    @property
    def chance_level(self) -> float:
        return 1 / len(self.record["dataset"]["classes"])

    @cached_property
    def result(self) -> Any:
        from eegx.analyses.studies.results import RESULTS

        with reading(self.folder):
            kind = RESULTS[self.kind]
            return self.conceal(read_result(self.folder, "result", kind), kind)

    def section(self, features: str = "both", choices: "Choices | None" = None) -> "Section":
        from eegx.analyses.studies.section import present_study
        from eegx.analyses.studies.settings import STUDIES
        from eegx.report.choices import Choices
        from eegx.report.section import Section

        source = f"TSG, study {self.id}. {self.dataset_caption}"
        section = Section(STUDIES[self.kind], choices or Choices(), source)
        present_study(section, self, features)
        return section

    def parts(self) -> list[Path]:
        return [self.folder / "result.json", self.folder / "result.npz"]

    def anonymised(self) -> Self:
        import pandas as pd

        names = getattr(self.result, "subjects", None) or getattr(self.result, "units", [])
        return self._without_names(pd.DataFrame({"subject": names}))

    def answers(self, dataset: StoredDataset, settings: "StudySettings") -> bool:
        same_data = self.record["dataset"]["key"] == dataset.record["key"]
        return same_data and self.record["settings"] == settings.model_dump()


def plan_study(dataset: StoredDataset, settings: "StudySettings") -> "Study":
    """Refuses what cannot work, before anything is computed."""
    from eegx.analyses.studies import curves, sensors, transfer

    kinds: dict[str, type[Study]] = {
        "transfer": transfer.TransferStudy,
        "sensors": sensors.SensorStudy,
    }
    return kinds.get(settings.kind, curves.CurveStudy)(dataset.windows, settings)


def study_into(
    folder: Path,
    dataset: StoredDataset,
    settings: "StudySettings",
    progress: Progress,
) -> None:
    started = time.monotonic()
    write_result(
        folder, "result", plan_study(dataset, settings).run(dataset.feature_store, progress)
    )
    record: StudyRecord = {
        "format": FORMAT,
        "created": now(),
        "dataset": {**facts_of(dataset.record), "classes": dataset.record["classes"]},
        "settings": settings.model_dump(),
        "version": __version__,
        "seconds": round(time.monotonic() - started, 1),
    }
    write_json(folder / RECORD, record)
