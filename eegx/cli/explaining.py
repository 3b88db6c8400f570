"""The command that says what a run learned."""

from typing import TYPE_CHECKING

import click

from eegx.cli.jobs import add_analyses
from eegx.cli.output import Answer, Table, answers
from eegx.cli.runs import verdict

if TYPE_CHECKING:
    from eegx.workspace.runs import Run


@click.command()
@click.argument("run", default="latest")
@click.option("--top", type=click.IntRange(1, 100), default=10, help="How many features to list.")
@click.option(
    "--combinations", is_flag=True, help="GKKE: score every measure, kernel and classifier."
)
@click.option("--maps", is_flag=True, help="Remove each channel and band, and map the effects.")
@click.option("--prototypes", is_flag=True, help="Find each class's typical windows.")
@answers
def explain(run: str, top: int, combinations: bool, maps: bool, prototypes: bool) -> Answer:
    """Say what RUN learned. RUN is a run's id, a dataset's name or 'latest'."""
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    found = workspace.run(run)
    asked = ["combinations"] * combinations + ["removals"] * maps + ["prototypes"] * prototypes
    add_analyses(found, asked)
    parts = [_channels(found)]
    parts += [_electrodes(found, top)] if found.has("electrodes") else []
    parts += [describe(found) for name, describe in _PARTS.items() if found.has(name)]
    return Answer(
        {key: value for part in parts for key, value in part.data.items()},
        [block for part in parts for block in part.text],
    )


def _channels(run: "Run") -> Answer:
    from eegx.explain import sentences

    percent = run.relevance.by_channel(run.table)
    caution = sentences.doubt(run.scores)
    data = run.summary() | {
        "caution": caution,
        "channel_relevance": dict(zip(run.ch_names, percent, strict=True)),
        "windows_without_relevance": run.relevance.n_left_out,
    }
    leading = sentences.leading_channels(run.ch_names, percent)
    return Answer(data, [*verdict(run), *filter(None, [caution]), "", leading])


def _electrodes(run: "Run", top: int) -> Answer:
    from eegx.explain import sentences

    features = run.electrodes.top[:top]
    rows = [(f["title"], f["channel"], f["region"], f"{f['importance']:.2%}") for f in features]
    table = Table(("Feature", "Channel", "Region", "Importance"), rows)
    return Answer(
        {"top_features": features},
        [
            *filter(None, [sentences.pooled_fit(run.scores)]),
            sentences.leading_features(run.electrodes),
            table,
        ],
    )


def _pairs(run: "Run") -> Answer:
    from eegx.explain import sentences

    pairs = run.pairs
    rank, caveats = pairs.band_rank(), sentences.band_caveats(pairs)
    data = {
        "connectivity": pairs.measure,
        "band_measure": pairs.band_measure,
        "band_rank": rank,
        "band_caveats": caveats,
    }
    choice = sentences.measure_choice(pairs, run.record["settings"]["connectivity"] != "auto")
    table = Table(("Band", "Points"), [(band, f"{n:g}") for band, n in rank.items()])
    return Answer(data, [choice, *caveats, sentences.leading_band(pairs), table])


def _graphs(run: "Run") -> Answer:
    from eegx.explain import graph_sentences as sentences

    graphs = run.graphs
    data = {
        "choices": graphs.choices,
        "fold_choices": graphs.fold_choices,
        "gram_collapsed": graphs.spread.collapsed,
    }
    return Answer(
        data, [sentences.model_choice(graphs), sentences.largest_difference(graphs, run.ch_names)]
    )


def _combinations(run: "Run") -> Answer:
    from eegx.explain.graph_sentences import winner, winners_curse

    found = run.combinations
    rows = found.rows()
    score = found.winner_scores["window"]["overall"]["balanced_accuracy"]
    data = {"combinations": rows, "winner_balanced_accuracy": score["value"]}
    header = ("Measure", "Kernel", "Classifier", "Class weights", "Balanced accuracy", "Folds won")
    cells = [
        (
            *(row[key] for key in ("measure", "kernel", "classifier")),
            "yes" if row["balanced"] else "no",
            f"{row['balanced_accuracy']:.0%}",
            row["chosen"],
        )
        for row in rows
    ]
    return Answer(data, [Table(header, cells), winner(found), winners_curse(found)])


def _removals(run: "Run") -> Answer:
    from eegx.explain import maps, sentences
    from eegx.explain import relevance_sentences as words

    data, text, at_chance = {}, [], sentences.at_chance(run.scores)
    for make, describe, title in (
        (maps.band_importance, words.band_importance, "Bands"),
        (maps.spatial_interaction, words.interaction, "Channel interactions"),
        (maps.band_interaction, words.interaction, "Band interactions"),
    ):
        tested = make(run.removals, run.ch_names).test()
        data[make.__name__] = {
            "rows": list(tested.mean.index),
            "columns": list(tested.mean.columns),
            "change": tested.mean.to_numpy(),
            "t": tested.t.to_numpy(),
            "q": tested.q.to_numpy(),
        }
        text.append(f"{title}. {describe(tested)}")
    return Answer(data, [at_chance] if at_chance else [*text, words.NOT_THE_BRAIN])


def _prototypes(run: "Run") -> Answer:
    places = run.table[["recording", "start_s"]]
    found = [facts | places.iloc[facts["row"]].to_dict() for facts in run.prototypes.typical]
    rows = [(f["label"], f["size"], f["recording"], f"{f['start_s']:g}") for f in found]
    header = ("Class", "Windows like it", "Typical window in", "At (s)")
    return Answer({"prototypes": found}, [Table(header, rows)])


def _members(run: "Run") -> Answer:
    from eegx.models.table_settings import AUTO_MEMBERS

    rows = [(AUTO_MEMBERS[name], f"{weight:.0%}") for name, weight in run.members.weights.items()]
    return Answer({"member_weights": run.members.weights}, [Table(("Member", "Weight"), rows)])


_PARTS = {
    "members": _members,
    "pairs": _pairs,
    "graphs": _graphs,
    "combinations": _combinations,
    "removals": _removals,
    "prototypes": _prototypes,
}
