"""The cohort at a glance: a map of the people as the model sees them."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.disclosure import WITHHELD, shareable
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.performance.section import held_out_recordings
from eegx.inspection.exploring import traits
from eegx.inspection.exploring.people import People, map_people
from eegx.inspection.views import RunView
from eegx.plots.chart import class_colours, group_colours
from eegx.plots.scatter import Scatter
from eegx.report.section import Panel, Section

_MOST_LEVELS, _N_TRAITS, _CLEAR = 12, 3, 0.8


def points_of(people: People, run: RunView) -> pd.DataFrame:
    """The held-out recordings in the map's order. ``place`` is each one's in the list of them."""
    held = held_out_recordings(run).reset_index(names="place")
    return run.table.iloc[people.rows][["recording", "label"]].merge(held)


def _columns(people: People, run: RunView) -> pd.DataFrame:
    """By point: the columns of the dataset's table that a colour can show."""
    if not (dataset := run.find_dataset()):
        return pd.DataFrame()
    rows = dataset.windows.table.iloc[people.rows].reset_index(drop=True)
    table = dataset.covariates.reindex(rows.recording).reset_index(drop=True).replace("", np.nan)
    found = {}
    for name, values in table.items():
        if values.nunique() > 1 and (values.dtype.kind in "fi" or values.nunique() <= _MOST_LEVELS):
            shown = values if run.has_names else shareable(str(name), values, rows.subject)
            found[name] = pd.Series(WITHHELD, values.index) if shown is None else shown
    return pd.DataFrame(found)


def _levels(values: pd.Series) -> pd.Series:
    """Many numbers are cut into thirds."""
    if values.dtype.kind in "fi" and values.nunique() > 4:
        thirds = values.groupby(pd.qcut(values, 3, labels=False, duplicates="drop"))
        low, high = (thirds.transform(end).map("{:g}".format, "ignore") for end in ("min", "max"))
        values = low.astype(object) + " to " + high.astype(object)
    elif values.dtype.kind in "fi":
        values = values.map("{:g}".format, "ignore")
    return values.astype(object).fillna("not known").astype(str)


def the_map(
    people: People,
    run: RunView,
    levels: pd.Series | None = None,
    own: Array | None = None,
    lasso: bool = False,
) -> Scatter:
    """Coloured by class unless ``levels`` are given. ``own`` is a further recording's vector."""
    held = points_of(people, run)
    levels = held.label if levels is None else levels
    names = sorted(set(levels), key=lambda name: (len(name.partition(" to ")[0]), name))
    are_classes = set(names) <= set(run.classes)
    return Scatter(
        pd.DataFrame(people.on_the_map(people.vectors), held.place, ["Component 1", "Component 2"]),
        levels.to_numpy(),
        class_colours(run.classes) if are_classes else group_colours(names),
        (held.recording + " (" + held.label + ", called " + held.called + ")").to_numpy(),
        tuple(held.place[held.label != held.called]),
        "Misjudged",
        None if own is None else ("This recording", people.on_the_map(own[None])[0]),
        lasso=lasso,
    )


def _in_common(card: Section, inside: Array, people: People, run: RunView) -> None:
    held, bands = points_of(people, run), traits.bands_of(run.recipe, run.positions)
    chosen = held[inside]
    classes = listing(f"{n} “{label}”" for label, n in chosen.label.value_counts().items())
    wrong = (chosen.label != chosen.called).sum()
    card.say(f"{count(len(chosen), 'recording')}: {classes}, of which {wrong} misjudged.")
    if inside.all():
        return
    levels = traits.without_gain(people.levels - people.levels.mean(axis=0))
    values = {
        f"{band.capitalize()}, {region} (dB)": levels[:, number, members].mean(axis=1)
        for number, band in enumerate(bands)
        for region, members in traits.regions(run.ch_names, run.positions).items()
    }
    table = pd.DataFrame(values | {"Alpha peak (Hz)": people.peaks})
    for name, own in _columns(people, run).items():
        dummies = 100 * pd.get_dummies(own, str(name), ": ").add_suffix(" (%)")
        table = table.join(own if own.dtype.kind in "fi" else dummies)
    here, others = table[inside].mean(), table[~inside].mean()
    sizes = ((here - others) / table.std()).abs().dropna()
    of_signal = sizes[sizes.index.isin([*values, "Alpha peak (Hz)"])]
    rest = sizes.drop(of_signal.index)
    shown = [*of_signal.nlargest(_N_TRAITS).index, *rest[rest > _CLEAR].nlargest(_N_TRAITS).index]
    found = pd.DataFrame({"Sets them apart": shown, "These": here[shown], "Others": others[shown]})
    formats = {"These": "z.1f", "Others": "z.1f"}
    card.table("What they have in common", found.reset_index(drop=True), formats=formats)
    card.note("Decibels are against the cohort's mean. The group was picked by eye: no test.")


def _selected(given: object, n: int) -> Array:
    """From places in the list of held-out recordings, as numbers or as the address writes them."""
    words = given.split(",") if isinstance(given, str) else map(str, np.ravel(given))  # type: ignore[call-overload]
    places = [int(word) if word.isdecimal() else -1 for word in words]
    if not all(0 <= place < n for place in places):
        raise EegxError(
            f"A group is a list of places from 0 to {n - 1} in the held-out recordings."
        )
    return np.array(places)


def _present(section: Section, people: People, run: RunView) -> None:
    held, columns = points_of(people, run), _columns(people, run)
    colours = {"class": "Class", "call": "Call"} | {name: str(name) for name in columns}
    by = section.choose("colour", "Colour by", colours, private=True)
    levels = {"class": held.label, "call": held.called}.get(by)
    # Streamlit takes no clicks on a chart whose lasso is active.
    lasso = section.switch("lasso", "Draw around a group", "group" in section.choices.given)
    section.given("person")

    def pick(places: list[int]) -> dict[str, str]:
        return {"group" if places[1:] else "person": ",".join(map(str, places))}

    panel = Panel(
        the_map(people, run, _levels(columns[by]) if levels is None else levels, lasso=lasso),
        "The people as the model sees them",
        "Recordings that the model finds alike lie close (kernel PCA). Each was placed by a model "
        "that never saw it.",
        pick,
        "Draw a loop around several points." if lasso else "Click a point to open that person.",
        height=380,
    )
    if (given := section.given("group")) is not None and len(given):
        card = section.card("What they have in common")
        _in_common(card, held.place.isin(_selected(given, len(held))).to_numpy(), people, run)
        section.show(panel, card, widths=(3, 2))
    else:
        section.show(panel)
    section.data["people"] = [
        {"recording": row.recording, "class": row.label, "called": row.called, "x": x, "y": y}
        for row, (x, y) in zip(held.itertuples(), people.on_the_map(people.vectors), strict=True)
    ]


PEOPLE = Analysis(
    name="people",
    views=(View("The people", "predict", _present, explains=False),),
    result=People,
    compute=map_people,
    on_request=True,
    task=Task(
        "Map the people",
        "This places the held-out people by how the model represents them.",
        "Mapping the people",
    ),
)
