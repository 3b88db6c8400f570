"""Commands that read recordings and make datasets."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from eegx.base.text import comma_list, count, key_values, listing
from eegx.cli.jobs import SCHEDULER, do
from eegx.cli.output import Answer, Grid, answers, with_options
from eegx.cli.preprocessing import CUT, ROLE, preprocessing_options, with_overrules
from eegx.workspace.jobs.steps import ImportStep, Steps

_READING = (
    "sfreq",
    "channel_names",
    "rename",
    "unit",
    "decimal",
    "variable",
    "encoding",
    "scale",
    "montage",
)
_LABELLING = (
    "pattern",
    "manifest",
    "labels_from",
    "label_column",
    "labels",
    "event_span_s",
    "horizon_min",
    "margin_min",
    "cut",
    "people",
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    options = [
        click.option("--sfreq", type=float, metavar="HZ", help="For files that do not say."),
        click.option("--channel-names", metavar="A,B", help="In the files' order."),
        click.option(
            "--rename", metavar="OLD=NEW,..", help="Rename signals; 'OLD=' leaves one out."
        ),
        click.option(
            "--unit", type=click.Choice(["V", "mV", "uV", "nV"]), help="Overrule the unit."
        ),
        click.option(
            "--decimal", type=click.Choice([".", ","]), help="For tables that are unclear."
        ),
        click.option("--variable", help="Which array, or which stream of an XDF file, is the EEG."),
        click.option(
            "--encoding", metavar="NAME", help="Of tables and annotations, such as cp1251."
        ),
        click.option("--scale", type=float, metavar="FACTOR", help="Microvolts in one count."),
        click.option("--montage", metavar="CAP", help="Such as GSN-HydroCel-128 or biosemi64."),
    ]
    return with_options(command, options)


def parse_options(options: dict[str, Any]) -> dict[str, Any]:
    """Read the lists, and drop what was not given."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in {"channel_names", "channels", "clean_without", "exclude"} & set(given):
        given[name] = comma_list(given[name])
    if "rename" in given:
        given["rename"] = key_values(comma_list(given["rename"]), "X1=Cz,X2=", allow_empty=True)
    if "labels" in given:
        items = [item if "=" in item else f"{item}={item}" for item in comma_list(given["labels"])]
        given["labels"] = key_values(items, "1=rest,2=task", allow_empty=True)
    if "roles" in given:
        given["roles"] = key_values(given["roles"], "MMSE=outcome")
    if "cut" in given:
        from eegx.data.io.labels.cutting import read_cut

        given["cut"] = read_cut(given["cut"])
    return with_overrules(given)


def summary_of(dataset_id: str | None) -> Answer:
    from eegx.data.datasets.artefacts import why_clean
    from eegx.workspace.home import Workspace

    dataset = Workspace().dataset(str(dataset_id))
    data = dataset.summary()
    next_step = "train" if len(data["classes"]) > 1 else "states"
    classes = (f"{label} ({n:,})" for label, n in data["windows_per_class"].items())
    description = Answer.of(dataset.opening())
    data["imbalances"] = description.data["imbalances"]
    offer = why_clean(dataset.recipe, dataset.recordings.recording, *dataset.spectra)
    data["cleaning_offered"] = offer
    cleaning = ["eegx", "derive", dataset.command_name, f"--name={dataset.name}-clean", "--clean"]
    text: list[str | Grid] = [
        f"Dataset {dataset.title}: {count(data['n_subjects'], 'subject')}, "
        f"{count(data['n_windows'], 'window')} of {data['window_s']:g} s, "
        f"{count(len(data['channels']), 'channel')} at {data['sfreq']:g} Hz.",
        f"Classes: {listing(classes, 20)}.",
        *(f"Note: {note}" for note in data["notes"]),
        *description.text,
        *([f"Data: {data['credit']}"] if data["credit"] else []),
        *([f"{offer} For that: {shlex.join(cleaning)}"] if offer else []),
        f"Next: eegx {next_step} {shlex.quote(dataset.command_name)}",
    ]
    return Answer(data, text)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
@click.option("--label-column", help="The column that holds the class.")
@answers
def inspect(file: Path, **options: Any) -> Answer:
    """Show what eegx reads from FILE; for a folder or zip, from its first recording."""
    from eegx.data.io import inspection
    from eegx.data.io.opening import read_recordings
    from eegx.data.io.source import open_source

    notes = []
    if file.is_dir() or file.suffix.lower() == ".zip":
        source = open_source(file)
        names = source.recordings
        file = source.files[names[0]]
        notes.append(f"This is {names[0]}, the first of {count(len(names), 'recording')}.")
    data = inspection.inspect(read_recordings(file, **parse_options(options)))
    data["notes"] = notes + data["notes"]
    events = listing((f"{text} ({n})" for text, n in data["events"].items()), 20)
    text = [
        f"{count(len(data['channels']), 'EEG channel')} at {data['sfreq']:g} Hz for "
        f"{data['duration_s']:g} s, with a typical amplitude of {data['median_abs_uv']:.3g} µV.",
        f"Channels: {', '.join(data['channels'])}",
        *([f"{'Labels' if data['events_are_labels'] else 'Events'}: {events}"] if events else []),
        *(f"Note: {note}" for note in data["notes"]),
    ]
    return Answer(data, text)


@click.command()
@click.argument("name")
@click.option("--subjects", type=click.IntRange(min=1), help="How many subjects to use.")
@answers
def example(name: str, subjects: int | None) -> Answer:
    """Make the example dataset NAME: simulated, oddball, eyes, arithmetic or seizure.

    All but the first download from PhysioNet what is not here yet. Without --subjects, eyes uses
    the subjects in MNE's cache, or downloads 20 if it has none.
    """
    steps: Steps = {"example": {"name": name, "n_subjects": subjects}}
    return summary_of(do(f"Making the example '{name}'", steps)[0].dataset)


@click.command("import")
@click.argument("path", type=click.Path(path_type=Path))
@click.option("--name", required=True, help="What to call the dataset.")
@click.option("--replace", is_flag=True, help="Take over a name; the old dataset becomes NAME-old.")
@click.option("--pattern", help="Such as '{subject}/{label}/*.edf'.")
@click.option("--manifest", metavar="TABLE", help="A table with a row per file or per subject.")
@click.option("--labels-from", type=click.Choice(["path", "table", "events", "seizures", "none"]))
@click.option("--label-column", help="The column that holds the class.")
@click.option("--labels", metavar="1=rest,2=task", help="Rename labels, and keep only these.")
@click.option(
    "--event-span",
    "event_span_s",
    type=(float, float),
    metavar="START STOP",
    help="Seconds from each event.",
)
@click.option(
    "--horizon", "horizon_min", type=float, metavar="MIN", help="Preictal length; default 10."
)
@click.option(
    "--margin", "margin_min", type=float, metavar="MIN", help="Interictal distance; default 60."
)
@click.option(
    "--people",
    metavar="ANSWERS",
    help="Who is who, where the import asks: per-file, one, joined, per-class or as-named.",
)
@reading_options
@CUT
@ROLE
@preprocessing_options
@SCHEDULER
@answers
def import_(path: Path, name: str, replace: bool, scheduler: str | None, **options: Any) -> Answer:
    """Make a dataset from PATH: a folder, a zip or one file."""
    given = parse_options(options)
    reading, labelling = (
        {key: given.pop(key) for key in keys if key in given} for keys in (_READING, _LABELLING)
    )
    request: ImportStep = {
        "path": path.expanduser().absolute(),
        "name": name,
        "replace": replace,
        "roles": given.pop("roles"),
        "reading": reading,
        "labelling": labelling,
        "preprocessing": given,
        "scheduler": scheduler,
    }
    return summary_of(do(f"Importing {name}", {"import": request})[0].dataset)
