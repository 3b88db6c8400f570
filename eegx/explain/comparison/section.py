"""A comparison of classes as its reader meets it, alone and beside a model."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.base.text import comma_joined, listing
from eegx.explain.analysis import Analysis, View
from eegx.explain.comparison import designs, downloads, extended, figures, over_time, sentences
from eegx.explain.comparison.references import present_references
from eegx.explain.description import low_edge_warning, uneven_facts
from eegx.explain.graphs.drawing import choose_form
from eegx.explain.performance.sentences import at_chance, doubt
from eegx.features.bands import span_title
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.subjects import OWN_ALPHA
from eegx.inspection.comparison.measuring import Request
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.inspection.views import DatasetView, RunView
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.report.section import Panel, Section

_WHOLE_HEAD = "The whole head"
_PANELS_IN_A_ROW = 3


def _by_subject(
    section: Section, found: Comparison, pair: Pair, place: str, test: str, cell: int
) -> None:
    """``test`` names one of a comparison's. A second factor's levels each get a figure."""
    panels = [
        figures.subjects(one, getattr(one, test), cell, place, pair)
        for one in found.levels.values() or [found]
    ]
    if found.by:
        panels = figures.as_levels(panels, found)
    for part in batches(len(panels), _PANELS_IN_A_ROW):
        section.show(*panels[part])


def _explore(section: Section, found: Comparison, pair: Pair, references: Panel | None) -> None:
    """The heads and the pairs; a click on either picks what is shown by subject."""
    places = {_WHOLE_HEAD: ("overall", 0)}
    places |= {name: ("electrodes", number) for number, name in enumerate(found.ch_names)}
    if not found.by_channel:
        places |= {name: ("cells", number) for number, name in enumerate(found.cell_names)}

    def pick(channels: list[int]) -> dict[str, str]:
        return {"place": " – ".join(found.ch_names[number] for number in sorted(channels))}

    seed = "" if found.by_channel else ", and as a seed"
    both, change = (replace(one, on_click=pick) for one in figures.on_electrodes(found, pair))
    change = replace(change, hint=f"Click an electrode to see it by subject{seed}.")
    section.show(both, change, widths=(5, 3))
    by_subject = section.card()
    place = by_subject.choose("place", "By subject", list(places))
    _by_subject(by_subject, found, pair, place, *places[place])
    if found.by and references:
        section.show(by_subject)
        section.show(references)
    else:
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


def _present_over_time(
    section: Section, found: Comparison, pair: Pair, dataset: DatasetView | None
) -> None:
    assert found.focus
    over_time.present_findings(section, found, pair)
    if dataset and dataset.recipe.unit == "µV":
        section.warn(over_time.large_trials(dataset.windows))
    section.warn(*sentences.warnings(found))
    over_time.present_figures(section, found, pair)
    if found.classes[1:]:
        _by_subject(section, found, pair, found.place, "overall", 0)
        if found.adjusted_for:
            designs.present_adjustment(section, found, pair)
        if found.focus.has_named_span:
            rows = found.rows(found.cells, pair)
            section.data["channels"] = [
                {"channel": n} | row for n, row in zip(found.ch_names, rows, strict=True)
            ]
        if not found.picked:
            section.table("Tests", downloads.tests(found, pair), style="download")
            section.data["overall"] = found.rows(found.overall, pair)[0]
    section.table("Subjects", downloads.subjects(found, pair), style="download")
    section.method(over_time.method(found))
    section.data |= {
        "measure": found.measure,
        "unit_of_test": found.noun,
        f"n_{found.noun}s": found.n_subjects,
        "paired": found.paired,
        "difference_of": [found.classes[k] for k in pair],
        "adjusted_for": found.adjusted_for,
        "focus": found.focus._asdict() | {"channels": _in_focus(found)},
        "findings": section.sentences("finding"),
        "warnings": section.sentences("warning"),
    }
    section.data.setdefault("n_subjects", 1)


def _in_focus(found: Comparison) -> list[str]:
    return [found.ch_names[channel] for channel in found.focus.channels] if found.focus else []


def _present(section: Section, found: Comparison, dataset: DatasetView | None) -> None:
    if len(found.classes) < 2 and not found.course:
        designs.present_correlation(section, found, (0, 0))
        section.warn(*sentences.warnings(found))
        section.method(sentences.method(found))
        section.data |= {"measure": found.measure, "findings": section.sentences("finding")}
        return
    pair = _choose_pair(section, found) if found.classes[1:] else (0, 0)
    pair = found.rare_first(pair) if found.course else pair
    if found.by:
        designs.present_interaction(section, found, pair)
    if found.against:
        designs.present_correlation(section, found, pair)
    if found.by or found.against:
        together = f", with the levels of {found.by} together" if found.by else ""
        section.heading(f"The classes themselves{together}")
    if found.course:
        _present_over_time(section, found, pair, dataset)
    else:
        _present_spectral(section, found, pair, dataset)
    if dataset:
        section.code(shlex.join(["eegx", "compare", dataset.command_name, *_options(found)]))


def _present_spectral(
    section: Section, found: Comparison, pair: Pair, dataset: DatasetView | None
) -> None:
    clusters = _findings(section, found, pair)
    references = present_references(section, found, pair)
    section.warn(*_cautions(found, dataset), *sentences.warnings(found))
    if found.adjusted_for:
        designs.present_adjustment(section, found, pair)
    if found.spectra is None:
        _explore(section, found, pair, references)
    else:
        if found.by:
            _by_subject(section, found, pair, _WHOLE_HEAD, "overall", 0)
        if references:
            section.show(references)
    where = section.fold("Where the difference lies: clusters and regions")
    extended.present_clusters(
        where, found, pair, [one for one in clusters if one.measure == found.measure]
    )
    where.show(figures.by_region(found, pair))
    if not MEASURES[found.measure].own_band:
        _beside(section, found)
    formats = {"t": ".2f", "df": ".3g", "p": ".2g", "q": ".2g"}
    statistics = downloads.by_level(found, lambda one: sentences.statistics(one, pair))
    section.fold("The statistics, as for a paper").table(
        "Statistics", statistics, formats=formats, sortable=False
    )
    section.method(f"{sentences.method(found)} {extended.method(found)}".strip())
    section.table("Tests", downloads.tests(found, pair), style="download")
    section.table("Subjects", downloads.subjects(found, pair), style="download")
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
    yield low_edge_warning(dataset, found.span_hz)
    others = () if found.paired else uneven_facts(dataset)
    if uneven := [fact for fact in others if fact not in found.adjusted_for]:
        yield f"The classes also differ in {listing(uneven, 4)}, which may show in this comparison."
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
        "--band": None if found.focus and not found.focus.band_hz else found.band,
        "--at": None if found.picked else comma_joined(_in_focus(found)),
        "--adjust": comma_joined(found.adjusted_for) if found.adjusted_for else None,
        "--by": found.by,
        "--against": found.against,
    }
    words = [word for flag, value in given.items() if value for word in (flag, value)]
    if found.focus and found.focus.has_named_span:
        words += ["--span", *map("{:g}".format, found.focus.span_s)]
    return words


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
    recipe = dataset.recipe
    request = Request(
        **settings,
        reference=recipe.reference,
        folder=dataset.comparisons,
        baseline_s=recipe.baseline_s,
    )
    dataset.check_people()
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
    of="dataset",
    views=(View("Compare classes", "compare", _present),),
    result=Comparison,
    compute=_compute,
    settings=(
        "measure",
        "band",
        "beside",
        "adjust",
        "by",
        "against",
        "span_s",
        "at",
        "progress",
        "keep",
    ),
)
