"""The commands that run studies and rank models."""

from typing import Any

import click

from eegx.base.text import duration, sentence_case
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, Table, answers


@click.command()
@click.argument("dataset")
@click.argument("kind", type=click.Choice(["learning", "labels", "transfer", "sensors"]))
@click.option("--split", help="As for train. Default: within each subject, where that is possible.")
@click.option("--features", default="both", help="tsg, bf or both.")
@click.option("--between", help="For transfer: subjects (the default) or sessions.")
@click.option(
    "--repeats", type=int, metavar="N", help="Draws of each share in each fold; default 2."
)
@click.option("--subsets", type=int, metavar="N", help="For sensors: of each size; default 30.")
@click.option("--seed", type=int, metavar="N")
@click.option("--estimate", is_flag=True, help="Only say how long it would take.")
@answers
def study(dataset: str, kind: str, features: str, estimate: bool, **options: Any) -> Answer:
    """Ask of DATASET how much data, how few labels or sensors will do, or if models transfer."""
    from dataclasses import asdict

    from eegx.evaluation.studies.settings import StudySettings
    from eegx.explain import study_sentences as sentences
    from eegx.workspace.home import Workspace
    from eegx.workspace.studies import plan_study

    workspace = Workspace()
    given = {key: value for key, value in options.items() if value is not None} | {"kind": kind}
    # All but the sensor study run the three sets of features anyway.
    settings = StudySettings.of(given | {"features": features})
    settings = settings if kind == "sensors" else StudySettings.of(given)
    stored = workspace.dataset(dataset)
    seconds = plan_study(stored, settings).expected_seconds()
    expected = f"Expected time: about {duration(seconds)}."
    if estimate:
        return Answer({"expected_s": seconds}, [expected])
    click.echo(expected, err=True)
    steps = {"study": {"dataset": stored.id, "settings": settings.model_dump()}}
    made, _ = do(f"Studying {stored.title}", steps)
    found = next(one for one in workspace.studies() if one.id == made.study)
    result = found.result
    warning = sentences.study_warning(result)
    finding = sentences.finding(kind, result, features, found.window_s, found.chance_level)
    numbers, table = _sensors(result, found.ch_names) if kind == "sensors" else _curves(result)
    data = {
        "study": found.id,
        "settings": found.record["settings"],
        "finding": finding,
        "warning": warning,
    }
    text: list[str | Table] = [f"Dataset {found.dataset_title}.", finding, table]
    return Answer(asdict(result) | data | numbers, text + [f"Warning: {warning}"] * bool(warning))


def _curves(result: Any) -> tuple[dict[str, Any], Table]:
    from eegx.models.table_settings import SERIES_FEATURES

    means = result.over_sources["mean"] if hasattr(result, "over_sources") else result.mean
    rows = [
        (f"{n:.0f}", *(f"{score:.0%}" for score in scores))
        for n, scores in zip(result.n_labelled, means.T, strict=True)
    ]
    header = ("Labelled windows", *map(sentence_case, SERIES_FEATURES.values()))
    return {"balanced_accuracy": dict(zip(SERIES_FEATURES, means, strict=True))}, Table(
        header, rows
    )


def _sensors(result: Any, ch_names: list[str]) -> tuple[dict[str, Any], Table]:
    rows = [
        (
            ", ".join(m["channels"]),
            f"{mean:.0%}",
            f"{m['search']:.0%}",
            f"{m['fresh']['value']:.0%}",
        )
        for m, mean in zip(result.montages, result.by_size["mean"], strict=True)
    ]
    data = {
        "montage": result.recommended,
        "channel_gains": dict(zip(ch_names, result.channel_gains, strict=True)),
    }
    return data, Table(
        ("Best montage", "Average of its size", "In the search", "On fresh data"), rows
    )


@click.command()
@click.argument("dataset")
@click.option("--train-all", is_flag=True, help="First train every model that the folds lack.")
@click.option("--split", help="With --train-all, as for train.")
@click.option("--per-subject", is_flag=True)
@click.option("--folds", "n_folds", type=int, metavar="K")
@click.option("--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N")
@click.option(
    "--standardise", is_flag=True, help="Measure each subject against their own recordings."
)
@SCHEDULER
@answers
def leaderboard(dataset: str, train_all: bool, standardise: bool, **test: Any) -> Answer:
    """Rank DATASET's runs, each against those that had the same folds."""
    from eegx.explain import study_sentences as sentences
    from eegx.workspace import leaderboard as ranking
    from eegx.workspace.home import Workspace

    workspace, left_out = Workspace(), list[str]()
    stored = workspace.dataset(dataset)
    if train_all:
        steps = {"train_all": {"dataset": stored.id, "test": test, "calibrated": standardise}}
        _, left_out = do(f"Training every model on {stored.title}", steps)
    boards = ranking.boards(stored, workspace.runs())
    text: list[str | Table] = [
        f"Dataset {stored.title}." if boards else "It has no runs yet. Add --train-all."
    ]
    for board in boards:
        rows = [
            (
                row["name"],
                f"{row['balanced_accuracy']:.1%}",
                "{:.0%} to {:.0%}".format(*row["balanced_accuracy_interval"]),
                row["chance_verdict"],
                f"{row['p_against_leader']:.2g}".replace("nan", ""),
                duration(row["seconds"]),
            )
            for row in board.rows()
        ]
        header = (
            "Model",
            "Balanced accuracy",
            "95% interval",
            "Chance test",
            "p against the top",
            "Time",
        )
        text += ["", f"With {board.title}:", Table(header, rows), sentences.leader(board.rows())]
    data = {
        "boards": [{"test": b.title, "runs": b.rows(), "p": b.p_values} for b in boards],
        "left_out": left_out,
    }
    return Answer(data, [*text, *(f"Warning: {why}" for why in left_out)])
