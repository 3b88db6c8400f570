"""What a Fusion Forest took from connectivity."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, sentence_case
from eegx.data.sites import flatten
from eegx.explain.analysis import Analysis, View
from eegx.explain.forest.importance import IMPORTANCE, importance_histogram, pooled_fit
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.inspection.forest.band_rank import PairFindings, examine_pairs
from eegx.inspection.views import RunView
from eegx.plots.bars import Bars
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, MUTED, Chart, class_colours
from eegx.plots.links import Line, LinkedHead
from eegx.report.section import Panel, Section
from eegx.stats.descriptive import class_difference, contrast

_N_PAIRS_DRAWN = 12
_NEAR_TIE = 0.02


def measure_choice(findings: PairFindings, fixed: bool) -> str:
    title = PAIR_MEASURES[findings.measure].title
    if fixed:
        return f"The measure is {title}, fixed in the settings."
    if not findings.scores:
        return (
            f"The measure is {title}, the default: there was too little data to compare measures."
        )
    runner_up = max(
        (m for m in findings.scores if m != findings.measure), key=findings.scores.__getitem__
    )
    votes = sum(fold["measure"] == findings.measure for fold in findings.fold_choices)
    best, next_best = findings.scores[findings.measure], findings.scores[runner_up]
    close = ", in a near tie" if best - next_best < _NEAR_TIE else ""
    return (
        f"{sentence_case(title)} was chosen{close}: on its own it scored {best:.0%} on validation "
        f"data, against {next_best:.0%} for {PAIR_MEASURES[runner_up].title}, the next best. "
        f"{votes} of {count(len(findings.fold_choices), 'fold')} chose it too."
    )


def leading_band(findings: PairFindings) -> str:
    rank = {findings.title_of(band): points for band, points in findings.band_rank().items()}
    title = PAIR_MEASURES[findings.band_measure].title
    if not findings.importances.any():
        return f"The forest made no use of {title}."
    if len(rank) == 1:
        return f"There is one band, {next(iter(rank))}, so nothing to rank."
    (first, best), (second, next_best) = list(rank.items())[:2]
    if best == next_best or not findings.has_leading_band:
        return (
            f"No band stands out for {title}: {first} has {best:g} points and {second} "
            f"{next_best:g}, a gap that could be noise."
        )
    return (
        f"{sentence_case(title)} mattered most in the {first} band, with {best:g} points in the "
        f"pairs' rankings, followed by {second} with {next_best:g}. Equal bands would get "
        f"{sum(rank.values()) / len(rank):.0f} each."
    )


def band_finding(findings: PairFindings) -> str:
    """For where the leading band is named with no room for separate warnings."""
    return " ".join([leading_band(findings), *band_caveats(findings)])


def band_caveats(findings: PairFindings) -> list[str]:
    """What a reader must know before believing a view by band."""
    title = PAIR_MEASURES[findings.band_measure].title
    caveats = []
    if findings.measure != findings.band_measure:
        caveats.append(
            f"{sentence_case(PAIR_MEASURES[findings.measure].title)} cannot tell bands apart here, "
            f"so the views by band come from a companion forest grown on {title}. It makes no "
            "predictions."
        )
    if findings.smears_bands:
        caveats.append(
            f"{sentence_case(title)} is measured here on pieces so short that each frequency is "
            f"spread by ±{findings.smoothing_hz:.0f} Hz. Coupling in one band shows in its "
            "neighbours too, so do not read these bands literally."
        )
    return caveats


def _rank_bars(findings: PairFindings) -> Bars:
    """In order of frequency, with the leader marked."""
    rank = findings.band_rank()
    names = list(map(findings.title_of, findings.bands))
    points = [rank[band] for band in findings.bands]
    return Bars(
        pd.DataFrame({"Points": points}, pd.Index(names, name="Band")),
        "Rank points, summed over pairs",
        [
            [
                ACCENT if value == max(points) and findings.has_leading_band else MUTED
                for value in points
            ]
        ],
        horizontal=True,
        reference=(float(np.mean(points)), "All bands equal"),
        number_format="g",
    )


def _measure_scores(findings: PairFindings, chance_level: float) -> Bars:
    ranked = sorted(findings.scores, key=lambda name: -findings.scores[name])
    votes = [fold["measure"] for fold in findings.fold_choices]
    names = [
        f"{sentence_case(PAIR_MEASURES[name].title)} ({votes.count(name)} of {len(votes)} folds)"
        for name in ranked
    ]
    title = "Balanced accuracy on validation data (%)"
    return Bars(
        pd.DataFrame(
            {title: [100 * findings.scores[name] for name in ranked]},
            pd.Index(names, name="Measure"),
        ),
        title,
        [[ACCENT if name == findings.measure else MUTED for name in ranked]],
        horizontal=True,
        reference=(100 * chance_level, "Guessing"),
        limits=(0, 100),
        number_format=".0f",
    )


def _important_pairs(
    findings: PairFindings, band: str, ch_names: list[str], positions: Array, n_pairs: int
) -> Chart:
    """Each pair is coloured by the class in which its connectivity is strongest."""
    importance = 100 * findings.importances[list(findings.bands).index(band)]
    means = findings.class_means(band)
    colours = class_colours(list(means.index))
    rows, columns = np.tril_indices(len(ch_names), -1)
    links = [
        Line(columns[pair], rows[pair], importance[pair], f"Stronger in {label}", colours[label])
        for pair in np.argsort(-importance, kind="stable")[:n_pairs]
        if importance[pair] > 0
        for label in [means[pair].idxmax()]
    ]
    head = LinkedHead(ch_names, flatten(positions), links, IMPORTANCE)
    if np.isfinite(positions).all():
        return head
    names = pd.Index(
        [f"{ch_names[k.first]} – {ch_names[k.second]}, {k.kind.lower()}" for k in links],
        name="Pair",
    )
    table = pd.DataFrame({IMPORTANCE: [link.weight for link in links]}, names)
    return Bars(table, IMPORTANCE, [[link.colour for link in links]], horizontal=True)


def band_ranking(found: PairFindings) -> Panel:
    return Panel(
        _rank_bars(found),
        "Which bands mattered",
        f"Each electrode pair gives {len(found.bands) - 1} points to the band that the forest used "
        "most, down to 0 for the least. Small gaps can be noise.",
    )


def _the_measure(section: Section, found: PairFindings, run: RunView) -> Section:
    card, chosen = section.card("The measure"), PAIR_MEASURES[found.measure]
    card.say(measure_choice(found, run.settings["connectivity"] != "auto"))
    card.say(
        f"Connectivity carries {found.share:.0%} of the forest's importance; single electrodes "
        "carry the rest."
    )
    card.note(f"{sentence_case(chosen.title)}: {chosen.meaning}")
    if (shown := PAIR_MEASURES[found.band_measure]).sees_volume_conduction:
        card.note(
            f"One strong source seen by two electrodes also raises {shown.title}, so a difference "
            "need not mean that brain regions communicate."
        )
    return card


def _one_band(section: Section, found: PairFindings, run: RunView) -> None:
    measure = PAIR_MEASURES[found.band_measure]
    titles = {band: found.title_of(band) for band in found.bands}
    band = section.choose("band", "Band", titles, next(iter(found.band_rank())))
    first, second = section.choose_two(run.classes)
    what = f"{titles[band]} {measure.title}"
    strengths = found.node_strengths(band, len(run.ch_names)).set_axis(run.ch_names, axis=1)
    if strengths.isna().all(axis=None):
        section.say(
            f"These windows hold no frequency in the {titles[band]} band, so {measure.title} is "
            "undefined there."
        )
        return
    whole_head = contrast(found.pair_means(band).mean(axis=1).loc[:, [first, second]])
    section.say(
        f"{class_difference(f'over the whole head, {what}', whole_head)} This describes the data; "
        "it is not a test."
    )
    colours, unit = class_colours(run.classes), f"Summed {measure.title}"
    ignoring = "" if measure.centre is None else ", ignoring direction"
    section.show(
        Panel(
            by_channel(strengths, run.positions, unit, list(colours.values()), from_zero=False),
            f"{sentence_case(what)} by class",
            f"Each electrode's {measure.title} with all the others, summed{ignoring}. All classes "
            "share one scale. In short windows even unrelated channels get a high value, so "
            "compare the classes, not the numbers.",
        )
    )
    difference = (strengths.loc[first] - strengths.loc[second]).rename(f"{first} minus {second}")
    section.show(
        Panel(
            difference_by_channel(difference, run.positions, (colours[first], colours[second])),
            "The difference",
            f"In summed {what}. Each place takes the colour of the class in which it is higher.",
        ),
        Panel(
            _important_pairs(found, band, run.ch_names, run.positions, _N_PAIRS_DRAWN),
            "The pairs it used most",
            f"The most important pairs in the {titles[band]} band. The heavier the line, the "
            "more it mattered.",
        ),
    )


def _present(section: Section, found: PairFindings, run: RunView) -> None:
    section.warn(pooled_fit(run.scores))
    section.finding(leading_band(found))
    section.warn(*band_caveats(found))
    section.show(band_ranking(found), _the_measure(section, found, run))
    section.heading("One band on the head")
    _one_band(section, found, run)
    details, rank = section.fold("More on the measures and the bands"), found.band_rank()
    points = pd.DataFrame({"Band": map(found.title_of, rank), "Points": rank.values()})
    details.table("Band rank", points, formats={"Points": "g"})
    if found.scores:
        details.show(
            Panel(
                _measure_scores(found, run.scores["chance"]["level"]),
                "How the measures compared",
                "A small forest on each measure alone, and how many folds chose it. The winner's "
                "score is too high for having been picked; the fair one is under Results.",
            )
        )
    details.show(
        Panel(
            importance_histogram(found.importances),
            "How importance is spread over the pairs",
            f"Over all {found.importances.size:,} combinations of pair and band.",
        )
    )
    section.data |= {
        "connectivity": found.measure,
        "band_measure": found.band_measure,
        "band_rank": rank,
        "band_caveats": band_caveats(found),
    }


def _headline(section: Section, found: PairFindings, run: RunView) -> None:
    section.say(band_finding(found))


FOREST_CONNECTIVITY = Analysis(
    name="connectivity",
    views=(View("The forest's pairs", "connectivity", _present, "Connectivity"),),
    result=PairFindings,
    compute=examine_pairs,
    model_specific=True,
    objection=lambda run: None if run.ch_names[1:] else "This model uses no pairs of channels.",
    headline=_headline,
)
