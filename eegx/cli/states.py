"""The command that finds clusters and states, with no classifier."""

from typing import Any

import click

from eegx.cli.output import Answer, Table, answers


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
def states(
    dataset: str, subject: str | None, lag: int, n_states: int | None, **graph: Any
) -> Answer:
    """Find the states of connectivity that last in DATASET, and its clusters."""
    from dataclasses import asdict

    from eegx.explain import graph_sentences as sentences
    from eegx.explain.clusters import find_clusters
    from eegx.explain.graph_set import compare_graphs
    from eegx.explain.grouping import Agreement
    from eegx.explain.states import find_states
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    stored = workspace.dataset(dataset)
    windows = stored.windows.of_subject(subject)
    graphs = compare_graphs(windows, store=workspace._feature_store(), **graph)
    found, clusters = find_states(graphs, lag, n_states), find_clusters(graphs)
    agreement = Agreement.of(clusters.groupings[clusters.n_clusters], windows.table)
    warnings = [
        *filter(None, [sentences.gram_warning(graphs.spread), sentences.state_caveat(found)])
    ]
    data = {
        "dataset": stored.name,
        "simulated": stored.record["simulated"],
        "n_states": found.n_states,
        "gap_is_clear": found.gap_is_clear,
        "eigenvalues": found.eigenvalues,
        "shuffled_eigenvalues": found.shuffled,
        "state_agreement": asdict(found.agreement),
        "dwell_times": found.dwell_times.to_dict("records"),
        "transitions": found.transitions,
        "n_clusters": clusters.n_clusters,
        "cluster_agreement": asdict(agreement),
        "windows": windows.table[["recording", "start_s", "label"]]
        .assign(state=found.assignment + 1)
        .to_dict("records"),
        "warnings": warnings,
    }
    rows = [
        (row.Index + 1, f"{row.share:.0%}", row.visits, f"{row.median_s:g}", f"{row.longest_s:g}")
        for row in found.dwell_times.itertuples()
    ]
    text: list[str | Table] = [f"Dataset {stored.title}.", sentences.state_count(found)]
    if found.n_states > 1:
        text += [
            sentences.what_they_follow("states", found.agreement)[0],
            Table(("State", "Time", "Visits", "Median visit (s)", "Longest (s)"), rows),
        ]
    text += [
        sentences.cluster_count(clusters, clusters.n_clusters),
        sentences.what_they_follow("clusters", agreement)[0],
        *(f"Warning: {warning}" for warning in warnings),
    ]
    return Answer(data, [block for block in text if block])
