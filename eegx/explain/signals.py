"""What a dataset holds before any model: its spectra by class, and the quality of each channel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import unknown_choice
from eegx.base.text import count
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.rejection import FAULTS, REASONS
from eegx.explain.analysis import Analysis, View
from eegx.features.descriptors import with_signal_unit
from eegx.inspection.views import DatasetView
from eegx.plots.chart import class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.report.section import Panel, Section

_MOST_ROWS = 40


@dataclass(frozen=True)
class Spectra:
    freqs: Array
    by_class: pd.DataFrame
    """Decibels, with a row for each class and a column for each frequency."""


def class_spectra(recordings: pd.DataFrame, spectra: Array) -> pd.DataFrame:
    """Decibels by class and frequency from (row, channel, frequency), subjects counting alike."""
    with np.errstate(divide="ignore"):
        decibels = pd.DataFrame(10 * np.log10(spectra.mean(axis=1, dtype=float))).replace(
            -np.inf, np.nan
        )
    return (
        decibels.groupby([recordings.label, recordings.subject])
        .mean()
        .groupby("label")
        .mean()
        .dropna(how="all")
    )


def spectrum_curves(
    by_class: pd.DataFrame, freqs: Array, unit: str, classes: Sequence[str]
) -> Curves:
    colours = class_colours(classes)
    curves = [
        Curve(str(label), freqs, row.to_numpy(), colours[label])
        for label, row in by_class.iterrows()
    ]
    return Curves(curves, "Frequency (Hz)", power_title(unit), from_zero=False)


def power_title(unit: str) -> str:
    return with_signal_unit("Power (dB of µV²/Hz)", unit)


def shown_freqs(freqs: Array, recipe: Recipe) -> Array:
    low, high = recipe.bandpass_hz or (0, np.inf)
    return np.asarray((freqs > 0) & (freqs >= low) & (freqs <= high))


def _compute_spectra(dataset: DatasetView, channels: Sequence[str] = ()) -> Spectra:
    names, (freqs, densities) = dataset.recipe.ch_names, dataset.spectra
    if unknown := [name for name in channels if name not in names]:
        raise unknown_choice("channel", unknown[0], names)
    shown = shown_freqs(freqs, dataset.recipe)
    rows = [names.index(name) for name in channels or names]
    return Spectra(freqs[shown], class_spectra(dataset.recordings, densities[:, rows][:, :, shown]))


def _present_spectra(section: Section, found: Spectra, dataset: DatasetView) -> None:
    by_class = found.by_class
    if by_class.empty:
        section.finding("These channels are flat, so they have no spectrum. Choose others.")
        return
    if len(by_class) > 1 and by_class.notna().all(axis=None):
        at = (by_class.max() - by_class.min()).idxmax()
        gap = by_class[at]
        section.finding(
            f"The classes differ most at {found.freqs[at]:.3g} Hz, where “{gap.idxmax()}” has "
            f"{10 ** ((gap.max() - gap.min()) / 10):.1f} times the power of “{gap.idxmin()}”."
        )
    section.show(
        Panel(
            spectrum_curves(by_class, found.freqs, dataset.recipe.unit, dataset.classes),
            "Spectra by class",
            "The mean over subjects; 3 dB is twice the power. This describes the data and is not "
            "a test.",
        )
    )


def _present_quality(section: Section, _: None, dataset: DatasetView) -> None:
    recordings, channels = dataset.recordings, dataset.channel_quality
    n_rejected, n_kept = int(recordings.n_rejected.sum()), int(recordings.n_windows.sum())
    channels = channels.assign(faulty=100 * channels[list(FAULTS)].sum(axis=1).clip(upper=1))
    worst = channels.loc[channels.faulty.idxmax()]
    faults = (
        f"The faultiest channel is {worst.channel} in {worst.recording}, in "
        f"{max(round(worst.faulty), 1)}% of its windows."
        if worst.faulty
        else "No channel is flat, clipped or extreme anywhere."
    )
    section.finding(
        f"{n_rejected:,} of {count(n_rejected + n_kept, 'window')} were rejected. {faults}"
    )
    if cleaning := dataset.cleaning:
        rows = [
            (name, ", ".join(one.interpolated), ", ".join(one.removed_kinds))
            for name, one in cleaning.items()
        ]
        table = pd.DataFrame(rows, columns=["Recording", "Interpolated", "Components removed"])
        section.table("What cleaning did", table)
    section.show(_quality_grid(section, channels, dataset.recipe.source_channels))
    counts, cards = recordings.rename(columns={"n_windows": "kept"}), []
    for by, heading in (("label", "Class"), ("subject", "Subject")):
        table = counts.groupby(by)[["kept", *REASONS]].sum().rename(columns=str.capitalize)
        cards.append(section.card(title := f"Windows by {heading.lower()}"))
        cards[-1].table(title, table.rename_axis(heading).reset_index())
    section.show(*cards)


def _quality_grid(section: Section, channels: pd.DataFrame, order: Sequence[str]) -> Panel:
    measures = {
        "Amplitude": ("amplitude_uv", "Typical amplitude (µV)"),
        "Faults": ("faulty", "Faulty windows (%)"),
    }
    column, title = measures[section.choose("colour", "Colour by", list(measures))]
    grid = channels.pivot(index="recording", columns="channel", values=column)
    grid = grid[list(order)].rename_axis(index="Recording")
    reading = "A cell much darker or paler than its neighbours points to a loose or dead electrode."
    if len(grid) > _MOST_ROWS:
        reading += f" Shown: the {_MOST_ROWS} recordings with the highest values."
    shown = grid[grid.index.isin(grid.max(axis=1).nlargest(_MOST_ROWS).index)]
    top = min(max(grid.max(axis=None), 1), 8 * grid.median(axis=None) or 100)
    return Panel(Heatmap(shown, title, (0, top)), "Quality by channel and recording", reading)


SPECTRA = Analysis(
    name="spectra",
    of="dataset",
    views=(View("Spectra", "signals", _present_spectra),),
    result=Spectra,
    compute=_compute_spectra,
    settings=("channels",),
)
QUALITY: Analysis[None] = Analysis(
    name="quality", of="dataset", views=(View("Quality", "signals", _present_quality),)
)
