"""``python -m benchmarks.cohort_accuracy [MODEL ...] [--seeds N]``: five cohorts, by recording."""

import argparse
import sys
import tempfile
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.cohorts import dataset
from eegx.data import split_windows
from eegx.evaluation import cross_validate
from eegx.models.registry import MODELS, make_model
from eegx.workspace import Workspace
from eegx.workspace.items import StoredDataset

COHORTS = ("depression", "depression, eyes", "epilepsy", "adhd", "arithmetic")
_LEAST_LEAD, _MOST_BEHIND = 0.03, 0.02


def _model(name: str, stored: StoredDataset, seed: int) -> Any:
    if name == "shallow":
        from benchmarks.shallow import Shallow

        return Shallow(seed)
    return make_model(name, {}, stored.feature_store, seed)


def _score(name: str, stored: StoredDataset, seed: int) -> float:
    split = split_windows(stored.windows, seed=seed)
    level = cross_validate(_model(name, stored, seed), stored.windows, split).scores["recording"]
    assert level is not None
    return level["overall"]["balanced_accuracy"]["value"]


def main() -> None:
    parser = argparse.ArgumentParser()
    peers = ["shallow"] if find_spec("braindecode") else []
    parser.add_argument("models", nargs="*", default=[*MODELS, *peers])
    parser.add_argument("--seeds", type=int, default=3)
    asked, found = parser.parse_args(), {}
    print(f"| Model | {' | '.join(COHORTS)} | Mean |\n|{'---|' * 7}")
    with tempfile.TemporaryDirectory() as folder:
        cohorts = [dataset(Workspace(folder), name) for name in COHORTS]
        for name in asked.models:
            scores = [[_score(name, one, seed) for seed in range(asked.seeds)] for one in cohorts]
            own = found[name] = np.mean(scores, axis=1)
            print(
                f"| `{name}` | {' | '.join(f'{x:.3f}' for x in (*own, own.mean()))} |", flush=True
            )
    if {"auto", "riemann", "band-power"} <= set(found):
        leads = found["auto"] - np.maximum(found["riemann"], found["band-power"])
        print(
            f"\nauto against the better baseline: {leads.mean():+.3f} on average, "
            f"{leads.min():+.3f} at worst"
        )
        sys.exit(int(leads.mean() < _LEAST_LEAD or leads.min() < -_MOST_BEHIND))


if __name__ == "__main__":
    main()
