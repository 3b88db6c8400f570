"""The commands that run studies and rank models."""

from typing import Any, cast

import click

from eegx.base.text import duration
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, answers
from eegx.workspace.jobs.steps import Steps, TestRequest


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

    from eegx.inspection.studies.planning import plan_study
    from eegx.inspection.studies.settings import StudySettings
    from eegx.workspace.home import Workspace

    workspace = Workspace()
    given = {key: value for key, value in options.items() if value is not None} | {"kind": kind}
    # All but the sensor study run the three sets of features anyway.
    settings = StudySettings.of(given | {"features": features})
    settings = settings if kind == "sensors" else StudySettings.of(given)
    stored = workspace.dataset(dataset)
    seconds = plan_study(stored.windows, settings).expected_seconds()
    expected = f"Expected time: about {duration(seconds)}."
    if estimate:
        return Answer({"expected_s": seconds}, [expected])
    click.echo(expected, err=True)
    steps: Steps = {"study": {"dataset": stored.id, "settings": settings.model_dump()}}
    made, _ = do(f"Studying {stored.title}", steps)
    found = next(one for one in workspace.studies() if one.id == made.study)
    sections = found.analysis(**({} if kind == "sensors" else {"features": features})).sections()
    settings_used = found.record["settings"]
    return Answer.of(sections, found.dataset_caption, study=found.id, settings=settings_used)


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
    from eegx.workspace.home import Workspace

    workspace, left_out = Workspace(), list[str]()
    stored = workspace.dataset(dataset)
    if train_all:
        steps: Steps = {
            "train_all": {
                "dataset": stored.id,
                "test": cast(TestRequest, test),
                "calibrated": standardise,
            }
        }
        _, left_out = do(f"Training every model on {stored.title}", steps)
    sections = [section for board in workspace.leaderboard(stored) for section in board.sections()]
    opening = stored.caption if sections else "It has no runs yet. Add --train-all."
    if len(sections) == 1:
        opening += f" {sections[0].title}:"
    data = {"boards": [section.data for section in sections], "left_out": left_out}
    answer = Answer(data, Answer.of(sections, opening).text)
    return answer.then(*(f"Warning: {why}" for why in left_out))
