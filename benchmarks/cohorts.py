"""The real cohorts that the benchmarks share. docs/development.md says where they come from."""

from collections.abc import Callable
from typing import Any

from eegx.data import Preprocessing, find_cohort
from eegx.data.cohort import Cohort
from eegx.workspace import Workspace
from eegx.workspace.items import StoredDataset
from tests.helpers import ADHD_SITES, REAL_DATA, chb_channel_names


def _depression(label: str, **table: Any) -> Cohort:
    manifest = REAL_DATA / "depression" / "manifest.csv"
    return find_cohort(manifest.parent, manifest=manifest, label_column=label, **table)


def _epilepsy(**labelling: Any) -> Cohort:
    manifest = REAL_DATA / "epilepsy" / "metadata.csv"
    return find_cohort(manifest.parent, "signal-{subject}.edf", manifest=manifest, **labelling)


def _dementia(**labelling: Any) -> Cohort:
    table = REAL_DATA / "dementia" / "participants.tsv"
    return find_cohort(table.parent, manifest=table, label_column="Group", **labelling)


def _alzheimer(**labelling: Any) -> Cohort:
    table = REAL_DATA / "alzheimer" / "manifest.csv"
    return find_cohort(table.parent, manifest=table, label_column="group", **labelling)


def _trials(folder: str, pattern: str, span: tuple[float, float], *classes: str) -> Cohort:
    labels = {name: name for name in classes}
    return find_cohort(REAL_DATA / folder, pattern, labels, event_span_s=span)


COHORTS: dict[str, tuple[Callable[[], Cohort], dict[str, Any]]] = {
    "depression": (lambda: _depression("group", pattern="*EC.edf"), {}),
    "depression, eyes": (lambda: _depression("eyes"), {"crop_s": (0, 40)}),
    "epilepsy": (lambda: _epilepsy(label_column="Group"), {"crop_s": (0, 44)}),
    "epilepsy, eyes": (lambda: _epilepsy(labels_from="events"), {}),
    "adhd": (
        lambda: find_cohort(
            REAL_DATA / "adhd", "{label}/{subject}.mat", sfreq=128, channel_names=ADHD_SITES
        ),
        {"crop_s": (0, 60)},
    ),
    "arithmetic": (
        lambda: find_cohort(REAL_DATA / "mental-arithmetic", "Subject{subject}_{label}.edf"),
        {"crop_s": (0, 60)},
    ),
    "dementia": (lambda: _dementia(labels={"A": "AD", "C": "Healthy"}), {}),
    "alzheimer": (lambda: _alzheimer(pattern="*_closed.edf"), {}),
    "p300": (lambda: _trials("p300", "{subject}.edf", (0, 1), "target", "nontarget"), {}),
    "ssvep": (lambda: _trials("ssvep", "{subject}/*.edf", (2, 4), "13Hz", "17Hz", "21Hz"), {}),
    "workload": (lambda: find_cohort(REAL_DATA / "workload", "{subject}/{label}/*.edf"), {}),
    "seizure": (
        lambda: find_cohort(
            REAL_DATA / "seizure",
            "{subject}/{label}/*.npy",
            sfreq=256,
            channel_names=chb_channel_names(REAL_DATA).split(","),
        ),
        {},
    ),
}


def dataset(workspace: Workspace, name: str) -> StoredDataset:
    """Imported once into the benchmarks' workspace."""
    if any(one.name == name for one in workspace.datasets()):
        return workspace.dataset(name)
    find, steps = COHORTS[name]
    return workspace.add_dataset(name, find(), Preprocessing(**steps))
