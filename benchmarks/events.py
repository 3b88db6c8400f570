"""'auto' on evoked and steady responses against their usual methods, and clusters on null data."""

from collections.abc import Iterator

import numpy as np
from mne.filter import filter_data
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy.linalg import subspace_angles
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from benchmarks.cohorts import dataset
from benchmarks.timing import RateRow, ScoreRow
from eegx.data import Windows, split_windows
from eegx.evaluation import cross_validate
from eegx.explain import compare_classes
from eegx.models import Auto
from eegx.workspace import Workspace

_N_NULLS = 500


def xdawn(windows: Windows) -> float:
    samples = filter_data(
        windows.to_array().astype(float), windows.sfreq, None, 20, verbose="error"
    )
    classifier = LogisticRegression(class_weight="balanced", max_iter=1000)
    model = make_pipeline(XdawnCovariances(2, estimator="oas"), TangentSpace(), classifier)
    y, folds = windows.labels, split_windows(windows).folds
    found = cross_val_predict(model, samples, y, cv=folds, method="predict_proba")
    return float(roc_auc_score(y, found[:, 1]))


def canonical(windows: Windows) -> float:
    """It is told the frequencies, and uses their second harmonics too."""
    classes = np.unique(windows.labels)
    phases = [2 * np.pi * np.outer(windows.times, [int(k[:2]), 2 * int(k[:2])]) for k in classes]
    sines = [np.hstack([np.sin(one), np.cos(one)]) for one in phases]
    samples = windows.with_common()
    samples = samples[:, :-1] + samples[:, -1:]
    angles = [
        [subspace_angles((x.T - x.mean(1)).astype(float), s).min() for s in sines] for x in samples
    ]
    return float(balanced_accuracy_score(windows.labels, classes[np.argmin(angles, axis=1)]))


def _score(windows: Windows, name: str) -> float:
    return float(cross_validate(Auto(), windows).scores["window"]["overall"][name]["value"])


def null_clusters(windows: Windows, measure: str) -> RateRow:
    """Real trials of ten people, which are dealt at random into classes of 1 to 8."""
    windows, fired = windows[windows.labels == "nontarget"], []
    for seed in range(_N_NULLS):
        rng = np.random.default_rng(seed)
        own = windows[np.isin(windows.subjects, rng.permutation(np.unique(windows.subjects))[:10])]
        own = own[own.table.groupby("subject").cumcount().to_numpy() < 45]
        own.table["label"] = np.where(rng.permutation(len(own)) % 9, "common", "rare")
        fired.append(any(one.p <= 0.05 for one in compare_classes(own, measure).clusters((1, 0))))
    return RateRow(
        f"`{measure}`: clusters in {_N_NULLS} null cohorts", float(np.mean(fired)), 0.07, False
    )


def run(workspace: Workspace) -> Iterator[ScoreRow | RateRow]:
    p300, ssvep = (dataset(workspace, name).windows for name in ("p300", "ssvep"))
    peer = xdawn(p300)
    yield ScoreRow("`p300`, AUROC, against xDAWN", _score(p300, "auroc"), peer, least=peer - 0.01)
    title = "`ssvep`, balanced accuracy, against canonical correlation"
    yield ScoreRow(title, _score(ssvep, "balanced_accuracy"), canonical(ssvep), least=0.7)
    yield from (null_clusters(p300, measure) for measure in ("erp", "tfr"))
