"""Patterns in plain words."""

from eegx.base.text import count, listing, sentence_case, with_unit
from eegx.data.sites import UNKNOWN_REGION, positions_of, regions_of
from eegx.features.bands import BANDS, band_span, band_title, span_title
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.timed import ERP, milliseconds, span_of, time_span
from eegx.inspection.norms import healthy_class
from eegx.inspection.patterns.result import Pattern, Patterns
from eegx.inspection.views import RunView

_MOST_NAMED, _MOST_SAID, _MOST_OF_THE_HEAD = 4, 3, 0.7


def band_name(band: str) -> str:
    if moment := time_span(band):
        return milliseconds(moment)
    return band_title(band, BANDS[band]) if band in BANDS else span_title(band_span(band))


def what(pattern: Pattern) -> str:
    measure, bands = MEASURES[pattern["measure"]], pattern["bands"]
    if pattern["measure"] == ERP:
        return f"{measure.title} from {milliseconds(span_of(bands))}"
    if len(bands) == 1:
        return measure.title_in(bands[0])
    span = band_span(bands[0])[0], band_span(bands[-1])[1]
    named = [band for band in bands if band in BANDS]
    reach = f"{named[0]} to {named[-1]}" if named[1:] else named[0]
    return f"{band_title(reach, span)} {measure.title}"


def where(pattern: Pattern, run: RunView) -> str:
    channels, pairs = pattern["channels"], ["–".join(pair) for pair in pattern["pairs"]]
    if len(pairs) == 1:
        return f"between {listing(channels)}"
    if pairs:
        some = f"{len(pairs)} pairs, most at {listing(pairs[:3])}"
        return f"at {some if len(pairs) > _MOST_NAMED else listing(pairs)}"
    if len(channels) <= _MOST_NAMED:
        return f"at {listing(channels)}"
    most, regions = (
        f"most at {listing(channels[:3])}",
        list(dict.fromkeys(regions_of(channels, positions_of(channels, run.recipe.places)))),
    )
    if len(channels) >= _MOST_OF_THE_HEAD * len(run.ch_names):
        return f"over most of the head, {most}"
    place = "" if UNKNOWN_REGION in regions or regions[2:] else f"{listing(regions)} "
    return f"at {len(channels)} {place}electrodes, {most}"


def title(pattern: Pattern, run: RunView, with_its_unit: bool = False) -> str:
    unit = MEASURES[pattern["measure"]].unit if with_its_unit else ""
    return with_unit(sentence_case(f"{what(pattern)} {where(pattern, run)}"), unit)


def _is_slowing(pattern: Pattern, is_of_patients: bool) -> bool:
    """Of more than one or two electrodes, in the direction in which the pattern is worded."""
    if pattern["pairs"] or len(pattern["channels"]) < 2:
        return False
    # Plain power also rises with the gain.
    if pattern["measure"] == "relpower" or (pattern["measure"] == "power" and is_of_patients):
        return (
            pattern["rises"]
            and set(pattern["bands"]) <= {"delta", "theta"}
            and "theta" in pattern["bands"]
        )
    return pattern["rises"] == {"ratio": True, "alpha-peak": False}.get(pattern["measure"])


def sentence(pattern: Pattern, run: RunView) -> str:
    way = f"{what(pattern)} is {'higher' if pattern['rises'] else 'lower'} {where(pattern, run)}"
    is_of_patients = healthy_class(run.classes) not in (None, pattern["says"])
    way += ", which is slowing of the EEG" if _is_slowing(pattern, is_of_patients) else ""
    if pattern["measure"] == ERP:
        sign, when = "positive" if pattern["rises"] else "negative", span_of(pattern["bands"])
        way = f"the signal {where(pattern, run)} is more {sign} from {milliseconds(when)}"
        way = way.replace(" is more", ", is more") if ", most" in way else way
    if pattern["used"]:
        share = pattern["share"] or 0
        return (
            f"It says “{pattern['says']}” when {way}. It uses this: changing only this closes "
            f"{'all' if share >= 1 else format(share, '.0%')} of the gap between the classes."
        )
    return (
        f"It tends to say “{pattern['says']}” when {way}. That only goes with its answer, which "
        "did not clearly follow when this alone was changed."
    )


def main_findings(found: Patterns, run: RunView) -> list[str]:
    """Those that it uses or, failing any, the one that goes with it most."""
    if not found.found and not found.testable:
        return [
            "There are too few people to tell which measures go with its answers, and changing "
            "the likeliest ones did not clearly move them."
        ]
    if not found.found:
        return [
            "No familiar measure goes with its answers more than chance allows. What it reads may "
            "be spread thinly, or lie in the shape of the waves."
        ]
    used = [pattern for pattern in found.found if pattern["used"]]
    said = [sentence(pattern, run) for pattern in used[:_MOST_SAID] or found.found[:1]]
    rest = [f"“{k}”" for k in run.classes if k not in {pattern["says"] for pattern in used}]
    if used and len(rest) > 1:
        said.append(f"No familiar measure was shown to tell {listing(rest)} apart.")
    return said


def method(found: Patterns) -> str:
    people = found.unit == "person"
    over = count(len(found.y), "mean") + (" of people" if people else " of stretches of recording")
    said = (
        f"The held-out log-odds were correlated with {len(found.cells):,} measures over "
        f"{over}, within each person who has several classes. "
    )
    if found.testable:
        said += f"In 95% of shuffles, no r passes {found.limit:.2f}."
    else:
        said += "No r can be tested, so only patterns that the model is shown to use are listed."
    if not people:
        said += " With so few people, this describes their recordings and may not hold for others."
    if found.n_changed:
        said += (
            f" Each pattern was then changed in {count(found.n_changed, 'held-out window')}: a "
            "rhythm or a response was given the other class's level, and a coupling was broken."
        )
    return said
