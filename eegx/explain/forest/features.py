"""What a Fusion Forest took from single electrodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NotRequired

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.text import count, listing, sentence_case
from eegx.data.sites import REGIONS, UNKNOWN_REGION, regions_of
from eegx.explain.analysis import Analysis, View
from eegx.explain.forest.importance import IMPORTANCE, importance_histogram, pooled_fit
from eegx.features.descriptors import with_signal_unit
from eegx.inspection.forest.groups import SAME_FROM, Follows, followed, group_numbers, in_words
from eegx.inspection.views import Inputs, RunView
from eegx.plots.channels import one_head
from eegx.plots.chart import class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.matrix import Matrix
from eegx.report.section import Panel, Section
from eegx.stats.descriptive import (
    by_class,
    class_difference,
    contrast,
    densities,
    subject_means,
    window_statistic,
)

N_TOP = 100
_N_GROUPS = 8
REGION_CUTS = (5, 10, 20, 100)


class TopFeature(TypedDict):
    """With the other fields of its descriptor."""

    feature: str
    title: str
    meaning: str
    unit: str
    channel: str
    region: str
    importance: float
    folds_in_top: int
    follows: NotRequired[Follows | None]


@dataclass(frozen=True)
class ElectrodeFindings:
    """Importances are shares of the whole forest's, connectivity included, so they sum below 1."""

    top: list[TopFeature]
    top_values: Array
    """(top feature, window)."""
    kept_importances: Array
    by_channel: Array
    n_columns: int

    def in_unit(self, unit: str) -> "ElectrodeFindings":
        """Features are described in µV, which is wrong after a Laplacian."""

        def converted(feature: Any) -> Any:
            return feature | {
                key: with_signal_unit(feature[key], unit) for key in ("title", "unit")
            }

        return replace(self, top=list(map(converted, self.top)))

    def region_counts(self) -> pd.DataFrame:
        """A row per region and a column per cut: how many of the top so many lie there."""
        regions = pd.Series([feature["region"] for feature in self.top], dtype=str)
        cuts = sorted({min(cut, len(regions)) for cut in REGION_CUTS})
        listed = [*REGIONS, UNKNOWN_REGION] if (regions == UNKNOWN_REGION).any() else REGIONS
        return pd.DataFrame(
            {cut: regions[:cut].value_counts().reindex(listed, fill_value=0) for cut in cuts}
        )


def _top_columns(importances: Array) -> Array:
    order = np.argsort(-importances, kind="stable")[:N_TOP]
    return order[importances[order] > 0]


def examine_electrodes(given: Inputs) -> ElectrodeFindings:
    final, windows = given.model_of(None), given.windows
    inputs = final.inputs()
    n_columns = inputs.n_electrode_columns(windows)
    importances = final.feature_importances_[:n_columns]
    columns = _top_columns(importances)
    fold_tops = [
        _top_columns(model.feature_importances_[:n_columns]) for model in given.fold_models
    ]
    features = final.describe_features()
    region_of = dict(
        zip(windows.ch_names, regions_of(windows.ch_names, windows.positions), strict=True)
    )
    top: list[Any] = []
    for column in columns:
        descriptor = asdict(features[column])
        (channel,) = descriptor.pop("channels")
        top.append(
            {
                "feature": descriptor.pop("name"),
                "channel": channel,
                "region": region_of[channel],
                "importance": float(importances[column]),
                "folds_in_top": sum(column in fold_top for fold_top in fold_tops),
                **descriptor,
            }
        )
    values = inputs.store.load(windows, inputs.electrodes, columns)
    if top:
        familiar = followed(values, [one["channel"] for one in top], windows, given.run.recipe)
        top = [one | {"follows": follows} for one, follows in zip(top, familiar, strict=True)]
    return ElectrodeFindings(
        top=top,
        top_values=values,
        kept_importances=importances[final.columns_.electrodes.columns],
        by_channel=importances.reshape(len(windows.ch_names), -1).sum(axis=1),
        n_columns=n_columns,
    )


def leading_features(findings: ElectrodeFindings) -> str:
    top = findings.top[:10]
    if not top:
        return "No single-electrode feature differed between the classes, so the forest used none."
    region, n = Counter(feature["region"] for feature in top).most_common(1)[0]
    if region == UNKNOWN_REGION:
        channel, n = Counter(feature["channel"] for feature in top).most_common(1)[0]
        return f"Channel {channel} gives {n} of the {count(len(top), 'most important feature')}."
    channels = dict.fromkeys(feature["channel"] for feature in top if feature["region"] == region)
    return (
        f"The {region} region ({listing(channels)}) gives {n} of the "
        f"{count(len(top), 'most important feature')}."
    )


def top_feature(findings: ElectrodeFindings) -> str:
    first = findings.top[0]
    about = f"It {in_words(first['follows'])}." if "follows" in first else first["meaning"]
    return f"The most important is “{first['title']}” at {first['channel']}. {about}"


def _groups(section: Section, found: ElectrodeFindings) -> None:
    leaders = group_numbers(found.top_values, [feature["channel"] for feature in found.top])
    importances = pd.Series([100 * feature["importance"] for feature in found.top])
    groups = importances.groupby(leaders).agg(["size", "sum"]).nlargest(_N_GROUPS, "sum")
    table = pd.DataFrame(
        {
            "Channel": first["channel"],
            "Leading feature": first["title"],
            "Features like it": size - 1,
            "Importance together (%)": total,
            "In familiar terms, it": in_words(first["follows"]) if "follows" in first else "",
        }
        for leader, size, total in groups.itertuples()
        for first in [found.top[leader]]
    )
    section.heading("Features that say the same")
    section.table("Feature groups", table, formats={"Importance together (%)": ".2f"})
    section.note(
        f"Among the top {len(found.top)}, a feature joins a more important one at its channel if "
        f"their rank correlation over windows is at least {SAME_FROM}, of either sign."
    )


def _region_counts(findings: ElectrodeFindings) -> Matrix:
    counts = findings.region_counts()
    shares = counts.to_numpy() / counts.columns.to_numpy()
    named = counts.rename(index=sentence_case, columns="Top {}".format)
    return Matrix(named.rename_axis(index="Region", columns="Most important features"), shares)


def _density_curves(
    grid: Array, curves: dict[str, Array], classes: Sequence[str], title: str
) -> Curves:
    colours = class_colours(classes)
    drawn = [Curve(label, grid, density, colours[label]) for label, density in curves.items()]
    return Curves(drawn, title, "Density", filled=True)


def where_it_looked(found: ElectrodeFindings, run: RunView) -> list[Panel]:
    return [
        Panel(
            one_head(100 * found.by_channel, run.ch_names, run.positions, IMPORTANCE),
            "Importance by electrode",
            "How much the trees' decisions rested on each electrode's own features.",
        ),
        Panel(
            _region_counts(found),
            "Top features by region",
            "How many of the most important features lie over each region. A region with more "
            "electrodes has more chances.",
        ),
    ]


def _top_table(section: Section, found: ElectrodeFindings, n_folds: int) -> None:
    counts = {n: f"Top {n}" for n in (10, 20, N_TOP)}
    listed = found.top[: section.choose("top", "How many", counts, also=range(1, N_TOP))]
    table = pd.DataFrame(
        {
            "Rank": rank,
            "Feature": feature["title"],
            "Channel": feature["channel"],
            "Region": feature["region"],
            "Importance (%)": 100 * feature["importance"],
            f"Folds agreeing, of {n_folds}": feature["folds_in_top"],
        }
        for rank, feature in enumerate(listed, start=1)
    )
    section.table(
        "Top features",
        table,
        formats={"Importance (%)": ".2f"},
        bar="Importance (%)",
        on_click=lambda row: {"feature": row[0] + 1},
        hint="Click a row to see how its values differ between the classes.",
    )
    section.note(f"A fold agrees if its own model has the feature among its top {N_TOP}.")
    named = table.assign(Name=[feature["feature"] for feature in listed])
    section.table("Top features with their technical names", named, style="download")
    section.data["top_features"] = listed


def _one_feature(section: Section, found: ElectrodeFindings, run: RunView) -> None:
    card = section.card("One feature")
    rank = card.choose("feature", "Feature at rank", range(1, len(found.top) + 1))
    feature, values = found.top[rank - 1], found.top_values[rank - 1]
    card.say(f"{feature['title']} at {feature['channel']}. {feature['meaning']}")
    card.say(class_difference("it", contrast(subject_means(values, run.table))))
    samples = by_class(values, run.table.label.to_numpy())
    test = window_statistic(samples)
    over_windows = f"Over windows, {test[0]} = {test[1]:.2f}. " if test else ""
    card.note(
        f"{over_windows}All this is descriptive: the feature was picked from thousands because it "
        "differs, so even in pure noise it would look convincing."
    )
    card.note(f"Technical name: {feature['feature']}")
    grid, curves, n_beyond = densities(samples)
    axis = feature["title"] + (f" ({feature['unit']})" if feature["unit"] else "")
    reading = "Where each class's windows fall. The less overlap, the better it separates them."
    if n_beyond:
        reading += f" Beyond the axis: {count(n_beyond, 'outlying window')}."
    chart = _density_curves(grid, curves, run.classes, axis)
    section.show(
        card, Panel(chart, f"Values by class at {feature['channel']}", reading), widths=(2, 3)
    )


def _present(section: Section, found: ElectrodeFindings, run: RunView) -> None:
    found = found.in_unit(run.recipe.unit)
    section.warn(pooled_fit(run.scores))
    section.finding(leading_features(found))
    if not found.top:
        section.data["top_features"] = []
        return
    section.show(*where_it_looked(found, run))
    section.heading("The most important features")
    _top_table(section, found, len(run.split.folds))
    _one_feature(section, found, run)
    _groups(section, found)
    reading = (
        f"{len(found.kept_importances):,} of {found.n_columns:,} features were kept for training. "
        "A long tail to the right means that a few matter much more than the rest."
    )
    section.show(
        Panel(importance_histogram(found.kept_importances), "How importance is spread", reading)
    )


def _headline(section: Section, found: ElectrodeFindings, run: RunView) -> None:
    found = found.in_unit(run.recipe.unit)
    said = [leading_features(found), top_feature(found)] if found.top else [leading_features(found)]
    section.say(" ".join(said))


FOREST_FEATURES = Analysis(
    name="features",
    views=(View("The forest's features", "features", _present, "Features"),),
    result=ElectrodeFindings,
    compute=examine_electrodes,
    model_specific=True,
    headline=_headline,
)
