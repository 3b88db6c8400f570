"""The command that finds clusters and states, with no classifier."""

from typing import Any

import click

from eegx.cli.output import Answer, answers


@click.command()
@click.argument("dataset")
@click.option("--subject", help="Look at one subject alone.")
@click.option("--measure", default="corr", help="corr, mplv, or a measure with bands such as coh.")
@click.option("--band", help="For such a measure: a band's name, or a range such as 8-13.")
@click.option("--kernel", default="gaussian", help="gaussian, wl, random-walk, spectral, ...")
@click.option("--density", type=float, default=0.4, help="The share of pairs kept as edges.")
@click.option("--node-labels", default="electrode", help="electrode, region or none.")
@click.option("--lag", type=int, default=1, metavar="N", help="How many window lengths ahead.")
@click.option("--states", "n_states", type=int, metavar="K", help="Default: as the gap shows.")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N")
@answers
def states(dataset: str, lag: int, n_states: int | None, **graph: Any) -> Answer:
    """Find the states of connectivity that last in DATASET, and its clusters."""
    from eegx.explain.analysis import Analysed
    from eegx.explain.states.section import CLUSTERS
    from eegx.inspection.states.clusters import cluster_graphs
    from eegx.workspace.home import Workspace

    stored = Workspace().dataset(dataset)
    found = stored.analysis("states", lag=lag, n_states=n_states, **graph)
    clusters = Analysed(CLUSTERS, cluster_graphs(found.result.graphs), stored)
    sections = [*found.sections(), *clusters.sections()]
    return Answer.of(sections, stored.caption, dataset=stored.name, simulated=stored.simulated)
