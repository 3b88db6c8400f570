"""One person's spectrum, z-maps and percentiles against a reference group."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.base.text import count, listing, sentence_case, with_unit
from eegx.data.sites import flatten
from eegx.explain.patterns.sentences import band_name
from eegx.features.bands import BANDS
from eegx.features.measures.grid import passband
from eegx.features.measures.registry import MEASURES
from eegx.inspection.indices import INDICES
from eegx.inspection.norms import FOCAL, SMALLEST_GROUP, Compared
from eegx.inspection.views import RunView
from eegx.plots.channels import can_map
from eegx.plots.chart import ACCENT, SIGNED_SCALE, Chart, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.heads import Topomaps
from eegx.plots.heatmap import Heatmap
from eegx.report.section import Panel, Section

_MAPPED = {
    "power": "Power",
    "relpower": "Relative power",
    FOCAL: "Focal slowing",
}
_LEAST_REACH, _UNUSUAL_PERCENTILE = 3.0, 2.5


def _ranked(found: Compared) -> pd.DataFrame:
    cells = found.cells.dropna(subset="z")
    return cells.iloc[np.argsort(-cells.z.abs().to_numpy(), kind="stable")]


def deviations(found: Compared, ch_names: list[str]) -> list[dict[str, Any]]:
    cells = _ranked(found).assign(channel=lambda own: np.array(ch_names)[own["first"]])
    return list(cells[["measure", "band", "channel", "z", "flagged"]].to_dict("records"))


def _title(measure: str, band: str) -> str:
    if measure == FOCAL:
        return f"{band_name(band)} power, against the rest of the head,"
    return MEASURES[measure].title_in(band)


def finding(found: Compared, ch_names: list[str]) -> str:
    ranked, whom = _ranked(found), f"the {count(found.n, 'person', 'people')} of “{found.label}”"
    if found.age is not None:
        whom += f", adjusted to the age of {found.age:g}"
    if found.n < SMALLEST_GROUP or ranked.empty:
        return (
            f"“{found.label}” has {count(found.n, 'other person', 'other people')}, too few to "
            f"flag anything: that takes at least {SMALLEST_GROUP}."
        )
    top = ranked.iloc[0]
    same = ranked[ranked.flagged & (ranked.measure == top.measure) & (ranked.band == top.band)]
    places = [ch_names[c] for c in same["first"][same.z * top.z > 0]] or [ch_names[top["first"]]]
    what = (
        f"{_title(top.measure, top.band)} is {'high' if top.z > 0 else 'low'} at "
        f"{listing(places, 5)} (z = {top.z:.1f})"
    )
    indices = found.indices.assign(title=[one.title for one in INDICES]).dropna(subset="z")
    said = [_index_words(one) for _, one in indices[indices.flagged].iterrows()]
    said += [what] if top.flagged else []
    if said:
        others = int(ranked.flagged.sum()) - len(places) * top.flagged
        more = f" So {'does' if others == 1 else 'do'} {count(others, 'other measure')}." * bool(
            others
        )
        return f"Against {whom}, this stands out: {'; '.join(said)}.{more}"
    if len(unusual := indices[(indices.percentile - 50).abs() >= 50 - _UNUSUAL_PERCENTILE]):
        said = [_index_words(one) for _, one in unusual.iterrows()]
        return f"Against {whom}, {'; '.join(said)}. Among several indices, that can be chance."
    return f"Against {whom}, no index or electrode is flagged. The most unusual is that {what}."


def _index_words(index: pd.Series) -> str:
    way, side = ("high", "above") if index.z > 0 else ("low", "below")
    share = min(max(index.percentile, 100 - index.percentile), 99)
    return f"{index['title']} is {way}, {side} {share:.0f}% of them"


def _spectrum(found: Compared, run: RunView, row: int) -> Panel:
    freqs, (low, high) = (
        np.fft.rfftfreq(run.recipe.n_times, 1 / run.recipe.sfreq),
        passband(run.recipe),
    )
    shown = (freqs > low) & (freqs <= high)
    least, usual, most = found.usual_spectra[:, row][:, shown]
    colour = class_colours(run.classes)[found.label]
    curves = [
        Curve(found.label, freqs[shown], usual, colour, dashed=True, band=(least, most)),
        Curve("This recording", freqs[shown], found.spectrum[row, shown], ACCENT),
    ]
    where = f"at {run.ch_names[row - 1]}" if row else "over the head"
    reading = (
        "The electrode of the largest deviation."
        if row
        else "The shade holds 90% of the people compared with."
    )
    chart = Curves(curves, "Frequency (Hz)", "Power (dB)", from_zero=False)
    return Panel(chart, f"Spectrum {where}", reading)


def _maps(found: Compared, run: RunView, measure: str) -> Panel:
    own = found.cells[found.cells.measure == measure]
    # The top of the filter's band is tested, and shown only if it is flagged.
    own = own[own.band.isin([*BANDS, *own.band[own.flagged]])]
    bands = pd.Index(list(map(band_name, own.band.unique())), name="Band")
    z = pd.DataFrame(own.z.to_numpy().reshape(len(bands), -1), bands, run.ch_names)
    marked = own.flagged.to_numpy().reshape(z.shape)
    # Only what is near being flagged gets a strong colour.
    reach = max(found.limit if np.isfinite(found.limit) else 0, _LEAST_REACH)
    chart: Chart = Heatmap(z, "z", (-reach, reach), SIGNED_SCALE, marked)
    if can_map(z, run.positions):
        chart = Topomaps(z, flatten(run.positions), "z", (-reach, reach), SIGNED_SCALE, marked)
    reading = f"Purple is more than in “{found.label}”, and brown less."
    if np.isfinite(found.limit):
        reading += (
            f" A mark is a flag: z beyond ±{found.limit:.1f}, which few of those people "
            "reach anywhere."
        )
    return Panel(chart, f"{_MAPPED[measure]}, as z", reading)


def _indices(found: Compared) -> pd.DataFrame:
    titles = [with_unit(sentence_case(one.title), one.unit) for one in INDICES]
    own = found.indices
    table = {"Index": titles, "This recording": own.value, "Usual for them": own.usual}
    table |= {"Percentile": own.percentile.clip(1, 99), "Flagged": np.where(own.flagged, "yes", "")}
    return pd.DataFrame(table).dropna(subset="This recording")


def show_person(section: Section, found: Compared, run: RunView) -> None:
    ranked = _ranked(found)
    section.say(finding(found, run.ch_names))
    if ranked.empty:
        return
    formats = {"This recording": "z.1f", "Usual for them": "z.1f", "Percentile": ".0f"}
    section.table("Indices", _indices(found), formats=formats)
    top = ranked.iloc[0]
    section.show(_spectrum(found, run, 0), _spectrum(found, run, top["first"] + 1))
    titles = {name: title for name, title in _MAPPED.items() if name in set(found.cells.measure)}
    if titles:
        leading = top.measure if top.flagged and top.measure in titles else None
        section.show(_maps(found, run, section.choose("map", "Map", titles, leading)))
    section.note(
        "The range is that of this study's people, and is no clinical norm. A bad electrode, or "
        "another device, also stands out."
    )
