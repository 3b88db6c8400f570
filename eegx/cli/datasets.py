"""Commands that make datasets."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eegx.base.text import count, key_values, listing
from eegx.cli.output import Answer, answers, progress_bars

if TYPE_CHECKING:
    from eegx.workspace.datasets import StoredDataset


def _describe(dataset: "StoredDataset") -> Answer:
    data = dataset.summary()
    classes = (f"{label} ({n:,})" for label, n in data["windows_per_class"].items())
    text = [
        f"Dataset {dataset.title}: {count(data['n_subjects'], 'subject')}, "
        f"{count(data['n_windows'], 'window')} of {data['window_s']:g} s, "
        f"{count(len(data['channels']), 'channel')} at {data['sfreq']:g} Hz.",
        f"Classes: {listing(classes, 20)}.",
        *(f"Note: {note}" for note in data["notes"]),
        *([f"Data: {data['credit']}"] if data["credit"] else []),
        f"Next: eegx train {shlex.quote(dataset.name)}",
    ]
    return Answer(data, text)


@click.command()
@click.argument("name")
@click.option("--subjects", type=click.IntRange(min=1), help="How many subjects to use.")
@answers
def example(name: str, subjects: int | None) -> Answer:
    """Make the example dataset NAME: simulated or eyes.

    Without --subjects, eyes uses the subjects in MNE's cache, or downloads 10 if it has none.
    """
    from eegx.workspace.home import Workspace

    with progress_bars() as progress:
        dataset = Workspace().add_example(name, subjects, progress=progress)
    return _describe(dataset)


@click.command("import")
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--name", required=True, help="What to call the dataset.")
@click.option("--pattern", required=True, help="Such as '{subject}/{label}/*.edf'.")
@click.option("--labels", help="Rename labels and keep only these: 1=rest,2=task.")
@click.option("--pick", help="Keep only these channels: O1,O2.")
@click.option(
    "--unit", type=click.Choice(["V", "mV", "uV", "nV"]), help="Overrule the files' unit."
)
@click.option("--crop", "crop_s", type=(float, float), metavar="START STOP", help="In seconds.")
@click.option(
    "--bandpass", "bandpass_hz", type=(float, float), metavar="LO HI", help="Default 0.5 45."
)
@click.option("--resample", "resample_hz", type=float, metavar="HZ", help="Default 128.")
@click.option("--window", "window_s", type=float, default=2.0, metavar="S", help="Default 2.")
@click.option("--step", "step_s", type=float, metavar="S", help="Default: one window.")
@click.option("--replace", is_flag=True, help="Take over a name; the old dataset becomes NAME-old.")
@answers
def import_(
    path: Path,
    name: str,
    pattern: str,
    labels: str | None,
    pick: str | None,
    unit: str | None,
    replace: bool,
    **steps: Any,
) -> Answer:
    """Make a dataset from the recordings in and below the folder PATH."""
    from eegx.data.cohort import find_cohort
    from eegx.data.preprocessing import Preprocessing
    from eegx.workspace.home import Workspace

    channels = [channel.strip() for channel in pick.split(",") if channel.strip()] if pick else None
    preprocessing = Preprocessing.of({"channels": channels, **steps})
    renamed = key_values(labels.split(","), "1=rest,2=task") if labels else None
    cohort = find_cohort(path, pattern, renamed, unit)
    with progress_bars() as progress:
        dataset = Workspace().add_dataset(
            name, cohort, preprocessing, replace=replace, progress=progress
        )
    return _describe(dataset)
