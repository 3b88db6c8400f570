"""``python -m benchmarks.accuracy [MODEL ...]``: every model on every real dataset."""

import os
import sys
import tempfile
from typing import Any

import numpy as np

from eegx.data import Preprocessing, Windows, find_cohort, make_dataset, split_windows
from eegx.evaluation import cross_validate
from eegx.features import FeatureStore
from eegx.models.registry import MODELS, make_model
from eegx.workspace import Workspace
from tests.helpers import REAL_DATA, chb_channel_names

_SEEDS = (0, 1, 2)
_MOST_BEHIND = 0.02
_THESIS = {"preset": "thesis", "kernel": "wl"}
Test = tuple[Windows, dict[str, Any]]


def datasets() -> dict[str, Test]:
    def windows(folder: str, pattern: str, steps: dict[str, Any], **options: Any) -> Windows:
        return make_dataset(
            find_cohort(REAL_DATA / folder, pattern, **options), Preprocessing(**steps)
        ).windows

    os.environ["MNE_DATA"] = str(REAL_DATA / "mne_data")
    with tempfile.TemporaryDirectory() as folder:
        stored = Workspace(folder).add_example("eyes").windows
        eyes = Windows.from_array(
            stored.to_array(), stored.sfreq, stored.ch_names, stored.labels, stored.subjects
        )
    sums = "mental-arithmetic", "Subject{subject}_{label}.edf"
    tasks = {name: name for name in ("Idle", "Dual-1-Back")}
    workload = windows("workload", "{subject}/{label}/*.edf", {"window_s": 3}, labels=tasks)
    names = chb_channel_names(REAL_DATA).split(",")
    chb01 = windows(
        "seizure/chb01", "{label}/{subject}_{session}_*.npy", {}, sfreq=256, channel_names=names
    )
    return {
        "eyes": (eyes, {}),
        "arithmetic": (windows(*sums, {"crop_s": (0, 60)}), {}),
        "workload": (workload, {"kind": "blocked", "per_subject": True}),
        "chb01": (chb01, {"kind": "session"}),
        "arithmetic, shuffled": (
            windows(*sums, {"bandpass_hz": (0.5, 30), "window_s": 2.5}),
            {"kind": "random", "per_subject": True},
        ),
        "workload, shuffled": (workload, {"kind": "random", "per_subject": True}),
    }


def scores(model: str, settings: dict[str, Any], test: Test, store: FeatureStore) -> list[float]:
    windows, split = test
    results = (
        cross_validate(
            make_model(model, settings, store, seed),
            windows,
            split_windows(windows, seed=seed, **split),
        )
        for seed in _SEEDS
    )
    return [result.scores["window"]["overall"]["balanced_accuracy"]["value"] for result in results]


def written(values: list[float]) -> str:
    return f"{np.mean(values):.3f} ({min(values):.2f}–{max(values):.2f})"


def main() -> None:
    models, tests, store = sys.argv[1:] or list(MODELS), datasets(), FeatureStore()
    names, found = list(tests)[:4], {}
    print(f"| Model | {' | '.join(names)} | eyes, standardised |\n|{'---|' * 6}")
    for model in models:
        found[model] = [scores(model, {}, tests[name], store) for name in names]
        calibration = {MODELS[model].calibration: "subject"}
        cells = [*found[model], scores(model, calibration, tests["eyes"], store)]
        print(f"| `{model}` | {' | '.join(map(written, cells))} |", flush=True)

    print("\n| As published | Data | Balanced accuracy |\n|---|---|---|")
    for model, settings, name in (
        *(("tsg", {"features": kind}, "arithmetic, shuffled") for kind in ("tsg", "bf", "both")),
        ("gkke", _THESIS | {"measure": "corr", "classifier": "forest"}, "workload, shuffled"),
        ("gkke", _THESIS | {"measure": "mplv", "classifier": "tree"}, "chb01"),
    ):
        if model in models:
            print(
                f"| {model} {settings} | {name} | "
                f"{written(scores(model, settings, tests[name], store))} |"
            )

    if {"auto", "riemann", "band-power"} <= set(found):
        leads = (np.array(found["auto"]) - np.maximum(found["riemann"], found["band-power"]))[:2]
        print(
            f"\nauto against the better baseline on eyes and arithmetic: {leads.mean():+.3f} on "
            f"average, {leads.min():+.3f} at worst"
        )
        sys.exit(int(leads.min() < -_MOST_BEHIND))


if __name__ == "__main__":
    main()
