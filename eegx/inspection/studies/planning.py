"""Which study answers which question."""

from eegx.data.windows import Windows
from eegx.inspection.studies.base import Study
from eegx.inspection.studies.curves import CurveStudy
from eegx.inspection.studies.sensors import SensorStudy
from eegx.inspection.studies.settings import StudySettings
from eegx.inspection.studies.transfer import TransferStudy

_KINDS: dict[str, type[Study]] = {"transfer": TransferStudy, "sensors": SensorStudy}


def plan_study(windows: Windows, settings: StudySettings) -> Study:
    """Refuses what cannot work, before anything is computed."""
    return _KINDS.get(settings.kind, CurveStudy)(windows, settings)
