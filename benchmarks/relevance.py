"""The relevance maps of every model, and LRP against a forward pass."""

import functools
import os
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.timing import CostRow, Row, race, seconds_for
from eegx.models.registry import MODELS
from eegx.workspace import Workspace


def run(workspace: Workspace) -> Iterator[Row | CostRow]:
    env = os.environ | {"EEGX_HOME": str(workspace.root)}
    for model, entry in MODELS.items():
        command = [
            sys.executable,
            "-m",
            "eegx",
            "explain",
            workspace.train("eyes", model).id,
            "--maps",
        ]
        explain = functools.partial(
            subprocess.run, command, env=env, check=True, capture_output=True
        )
        yield Row(f"All four maps of `eyes`: {entry.title}", seconds_for(explain), goal=60)
        if model == "cnn":
            yield _lrp(workspace)


def _lrp(workspace: Workspace) -> CostRow:
    import torch

    from eegx.models.cnn.lrp import propagate
    from eegx.models.cnn.network import repeatable

    model, windows = workspace.run().load_model(), workspace.dataset("eyes").windows[:128]
    network = model.network()
    inputs = network.tensor(model.scaled(windows)[:])
    classes = torch.tensor(model.class_numbers(windows), device=inputs.device)
    with repeatable():
        times = race(
            lambda: propagate(network, inputs, classes), lambda: network.logits(inputs), 30
        )
    return CostRow("LRP of 128 windows, against a forward pass", *times, most=8)
