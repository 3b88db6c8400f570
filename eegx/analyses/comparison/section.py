"""A comparison of classes as its reader meets it, alone and beside a model."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from eegx.analyses.base import Analysis, View
from eegx.analyses.comparison import designs, extended, figures, sentences
from eegx.analyses.comparison.measuring import Request
from eegx.analyses.comparison.references import present_references
from eegx.analyses.comparison.result import Comparison, Pair
from eegx.analyses.graphs.drawing import choose_form
from eegx.analyses.performance.sentences import at_chance, doubt
from eegx.analyses.subjects import DatasetView, RunView
from eegx.base.arrays import Array
from eegx.base.text import comma_joined, listing
from eegx.features.bands import span_title
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.subjects import OWN_ALPHA
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.report.section import Panel, Section

_WHOLE_HEAD = "The whole head"


def _explore(section: Section, found: Comparison, pair: Pair, references: Panel | None) -> None:
    """The heads and the pairs; a click on either picks what is shown by subject."""
    places = {_WHOLE_HEAD: (found.overall, 0)}
    places |= {name: (found.electrodes, number) for number, name in enumerate(found.ch_names)}
    if not found.by_channel:
        places |= {name: (found.cells, number) for number, name in enumerate(found.cell_names)}

    def pick(channels: list[int]) -> dict[str, str]:
        return {"place": " – ".join(found.ch_names[number] for number in sorted(channels))}

    seed = "" if found.by_channel else ", and as a seed"
    both, change = (replace(one, on_click=pick) for one in figures.on_electrodes(found, pair))
    change = replace(change, hint=f"Click an electrode to see it by subject{seed}.")
    section.show(both, change, widths=(5, 3))
    by_subject = section.card()
    place = by_subject.choose("place", "By subject", list(places))
    by_subject.show(figures.subjects(found, *places[place], place, pair))
    section.show(by_subject, *filter(None, [references]))
    if found.by_channel:
        return
    if place in found.ch_names:
        section.show(*figures.from_seed(found, pair, found.ch_names.index(place)), widths=(5, 3))
    pairs = section.fold("Every pair of electrodes")
    form = choose_form(pairs, found.positions)
    *each, difference = (replace(one, on_click=pick) for one in figures.on_pairs(found, pair, form))
    pairs.show(replace(difference, hint="Click a pair to see it by subject, above."))
    pairs.show(*each)


def _choose_pair(section: Section, found: Comparison) -> Pair:
    first, second = (found.classes[k] for k in found.furthest_classes)
    first, second = section.choose_two(found.classes, (first, second))
    return found.classes.index(first), found.classes.index(second)


def _interpolated(dataset: DatasetView) -> str | None:
    counts = {name: len(one.interpolated) for name, one in dataset.cleaning.items()}
    recordings = dataset.recordings
    by_class = recordings.recording.map(counts).groupby(recordings.label).sum()
    if not by_class.any():
        return None
    return (
        "An interpolated channel is a blend of the others, which raises its connectivity. There "
        f"are {listing(f'{n:.0f} in “{label}”' for label, n in by_class.items())}."
    )


def _present(section: Section, found: Comparison, dataset: DatasetView | None) -> None:
    if len(found.classes) < 2:
        designs.present_correlation(section, found, (0, 0))
        section.warn(*sentences.warnings(found))
        section.method(sentences.method(found))
        section.data |= {"measure": found.measure, "findings": section.sentences("finding")}
        return
    pair = _choose_pair(section, found)
    if found.by:
        designs.present_interaction(section, found, pair)
    if found.against:
        designs.present_correlation(section, found, pair)
    if found.by or found.against:
        section.heading("The classes themselves")
    clusters = _findings(section, found, pair)
    references = present_references(section, found, pair)
    section.warn(*_cautions(found, dataset), *sentences.warnings(found))
    if found.adjusted_for:
        designs.present_adjustment(section, found, pair)
    if found.spectra is None:
        section.note(sentences.band_used(found))
        _explore(section, found, pair, references)
    elif references:
        section.show(references)
    where = section.fold("Where the difference lies: clusters and regions")
    extended.present_clusters(
        where, found, pair, [one for one in clusters if one.measure == found.measure]
    )
    where.show(figures.by_region(found, pair))
    if not MEASURES[found.measure].own_band:
        _beside(section, found)
    formats = {"t": ".2f", "df": ".3g", "p": ".2g", "q": ".2g"}
    section.fold("The statistics, as for a paper").table(
        "Statistics", sentences.statistics(found, pair), formats=formats, sortable=False
    )
    section.method(f"{sentences.method(found)} {extended.method(found)}".strip())
    section.table("Tests", found.every_test(pair), style="download")
    if dataset:
        section.code(shlex.join(["eegx", "compare", dataset.command_name, *_options(found)]))
    section.data |= _numbers(found, pair)
    section.data["clusters"] = [cluster.numbers() for cluster in clusters]
    section.data["findings"] = section.sentences("finding")
    section.data["warnings"] = section.sentences("warning")


def _findings(section: Section, found: Comparison, pair: Pair) -> list[extended.Extended]:
    """Gives the clusters."""
    clusters = extended.find_extended(found, pair)
    say = section.say if found.by or found.against else section.finding
    if found.spectra is None:
        say(sentences.overall(found, pair) + extended.hidden_by_the_mean(found, pair, clusters))
        say(sentences.strongest_region(found, pair))
        say(sentences.cells(found, pair))
        say(" ".join(one.words(found.title) for one in extended.significant(clusters)[:2]))
    else:
        of_coherence = extended.present_spectra(section, found, pair, clusters)
        for title, own in (("power", clusters), ("coherence", of_coherence))[
            : 1 + bool(found.other_level)
        ]:
            said = " ".join(one.words(title) for one in extended.significant(own)[:3])
            say(said or f"No cluster of frequencies differs significantly in {title}.")
        clusters += of_coherence
    say(sentences.any_class(found))
    return clusters


def _beside(section: Section, found: Comparison) -> None:
    card = section.card("Coupling, or one shared source?")
    card.say(sentences.volume_conduction(found))
    table = sentences.beside(found)
    formats = dict.fromkeys(table.columns[1:], ".3g") | {
        "Noise floor": "z.2f",
        table.columns[-1]: ".2g",
    }
    card.table("The whole head in other measures", table, formats=formats)
    card.note(
        "The noise floor is what unrelated channels give with this many windows. The weighted "
        "phase lag index and imaginary coherence ignore signals that reach two electrodes at once."
    )
    section.show(card)


def _cautions(found: Comparison, dataset: DatasetView | None) -> Iterator[str | None]:
    if dataset is None:
        return
    if not found.by_channel:
        yield _interpolated(dataset)
    if (passed := dataset.recipe.bandpass_hz) and found.band != OWN_ALPHA:
        edges = np.ravel(MEASURES[found.measure].spans(found.band))
        if edges.min() < passed[0] or edges.max() > passed[1]:
            yield (
                f"The data were filtered to {span_title(passed)}, and this measure reaches beyond "
                "that, where it shows the filter. Choose a range inside it."
            )


def _options(found: Comparison) -> list[str]:
    given = {
        "--measure": found.measure,
        "--band": found.band,
        "--adjust": comma_joined(found.adjusted_for) if found.adjusted_for else None,
        "--by": found.by,
        "--against": found.against,
    }
    return [word for flag, value in given.items() if value for word in (flag, value)]


def _numbers(found: Comparison, pair: Pair) -> dict[str, Any]:
    names = found.ch_names
    places: list[dict[str, Any]] = (
        [{"channel": name} for name in names]
        if found.by_channel
        else [{"channels": [names[j], names[i]]} for i, j in all_pairs(len(names))]
    )
    return {
        "measure": found.measure,
        "band_hz": found.span_hz,
        "n_subjects": found.n_subjects,
        "paired": found.paired,
        "difference_of": [found.classes[k] for k in pair],
        "test": found.overall.name,
        "overall": found.rows(found.overall, pair)[0],
        "channels" if found.by_channel else "edges": [
            place | row for place, row in zip(places, found.rows(found.cells, pair), strict=True)
        ],
        "regions": [
            {"regions": part} | row
            for part, row in zip(found.region_parts, found.rows(found.regions, pair), strict=True)
        ],
        "beside": {name: found.rows(found.of(name).overall, pair)[0] for name in found.measures},
        "noise_floor": found.floors.get(found.measure),
        "adjusted_for": found.adjusted_for,
        "without_value": found.without_value,
        "summaries": dict(zip(found.summary_names, found.rows(found.summaries, pair), strict=True))
        if found.summary_names
        else {},
    }


def against_run(section: Section, found: Comparison, run: RunView, shares: Array) -> None:
    """Where the classes differ, beside the channels' ``shares`` of the run's evidence."""
    pair = _choose_pair(section.card(), found)
    section.warn(doubt(run.scores))
    if not at_chance(run.scores):
        section.say(sentences.against_model(found, shares, pair))
    sizes = abs(found.electrodes.difference(*pair).effect_size)
    section.show(
        Panel(
            one_head(sizes, found.ch_names, found.positions, "Size of Cohen's d"),
            "Differs between classes",
            f"How clearly each electrode's {found.title} differs, in either direction.",
        ),
        Panel(
            one_head(shares, found.ch_names, found.positions, SHARE),
            "Used by the model",
            "A model may skip a difference that another electrode already shows.",
        ),
    )


def _compute(dataset: DatasetView, **settings: Any) -> Comparison:
    request = Request(**settings, reference=dataset.recipe.reference, folder=dataset.comparisons)
    has_design = request.adjust or request.by or request.against
    # The column that the classes were cut from says as much as the class itself.
    factors = (
        dataset.factors.assign(**{dataset.label_name: dataset.factors.label})
        if has_design
        else None
    )
    return request.answer(dataset.windows, factors)


COMPARISON = Analysis(
    name="comparison",
    aliases=("compare",),
    of="dataset",
    views=(View("Compare classes", "compare", _present),),
    result=Comparison,
    compute=_compute,
    settings=("measure", "band", "beside", "adjust", "by", "against", "progress", "keep"),
)
