"""The three views of the Signals screen."""

import math
from typing import Final

import numpy as np
import streamlit as st

from app_pages.parts import figures, text
from eegx.base.text import count
from eegx.data.quality import FAULTS, REASONS
from eegx.plots import signals as charts
from eegx.plots.heatmap import Heatmap
from eegx.workspace.datasets import StoredDataset

_LENGTHS_S = (5, 10, 30, 60)
_MOST_ROWS = 40


def _source(dataset: StoredDataset) -> str:
    return f"Dataset {dataset.title}."


def traces(dataset: StoredDataset) -> None:
    everything = dataset.all_windows
    unit = charts.signal_unit(dataset.record["recipe"]["reference"])
    bare: Final = "collapsed"
    with st.container(horizontal=True, vertical_alignment="center"):
        name = st.selectbox(
            "Recording", dataset.recordings.recording.unique(), label_visibility=bare
        )
        length = st.segmented_control(
            "Length",
            _LENGTHS_S,
            default=10,
            required=True,
            format_func="{} s".format,
            label_visibility=bare,
        )
        zoom = st.segmented_control(
            "Size",
            (0.25, 0.5, 1, 2),
            default=1,
            required=True,
            format_func="×{:g}".format,
            label_visibility=bare,
        )
        sign = -1 if st.toggle("Negative up") else 1
    windows = everything[(everything.table.recording == name).to_numpy()]

    starts, key = windows.table.start_s, f"position {dataset.id} {name}"
    first = math.floor(starts.min())
    last = max(first + 1, math.ceil(starts.max() + windows.window_s - length))
    now = st.session_state[key] = min(max(st.session_state.get(key, first), first), last)
    rejected = starts[windows.table.rejected != ""]

    def button(label: str, icon: str, target: float | None) -> None:
        def move() -> None:
            st.session_state[key] = math.floor(target or 0)

        st.button(label, icon=f":material/{icon}:", on_click=move, disabled=target is None)

    # Paging skips the stretches that no window covers.
    earlier, later = starts[starts < now], starts[starts + windows.window_s > now + length + 1e-6]
    ahead = rejected[rejected >= now + length] if (rejected >= now + length).any() else rejected
    with st.container(horizontal=True, vertical_alignment="center"):
        button(
            "Earlier",
            "chevron_left",
            min(now, earlier.max() + windows.window_s) - length if len(earlier) else None,
        )
        st.slider("Start (s)", first, last, key=key, format="%d s", label_visibility="collapsed")
        button("Later", "chevron_right", max(now + length, later.min()) if len(later) else None)
        button(f"Next rejected ({len(rejected)})", "flag", ahead.min() - 1 if len(ahead) else None)
    spacing = sign * charts.usual_spacing(windows) / zoom
    figures.show(
        charts.traces(windows, now, length, spacing, unit, list(dataset.record["classes"])),
        "What the model sees",
        "After filtering. The strip on top is the class; grey windows were rejected; "
        "blank stretches are in no window.",
        _source(dataset),
    )


def spectra(dataset: StoredDataset) -> None:
    recipe = dataset.record["recipe"]
    names = recipe["ch_names"]
    picked = st.multiselect("Channels", names, placeholder="All channels", width=420)
    freqs, densities = dataset.spectra
    low, high = recipe["bandpass_hz"] or (0, np.inf)
    shown = (freqs > 0) & (freqs >= low) & (freqs <= high)
    rows = [names.index(name) for name in picked or names]
    by_class = charts.class_spectra(dataset.recordings, densities[:, rows][:, :, shown])
    if len(by_class) > 1 and by_class.notna().all(axis=None):
        at = (by_class.max() - by_class.min()).idxmax()
        gap = by_class[at]
        text.finding(
            f"The classes differ most at {freqs[shown][at]:.3g} Hz, where “{gap.idxmax()}” has "
            f"{10 ** ((gap.max() - gap.min()) / 10):.1f} times the power of “{gap.idxmin()}”."
        )
    if by_class.empty:
        st.info("These channels are flat, so they have no spectrum. Choose others.")
        return
    figures.show(
        charts.spectrum_curves(
            by_class,
            freqs[shown],
            charts.signal_unit(recipe["reference"]),
            list(dataset.record["classes"]),
        ),
        "Spectra by class",
        "The mean over subjects; 3 dB is twice the power. This describes the data and "
        "is not a test.",
        _source(dataset),
    )


def quality(dataset: StoredDataset) -> None:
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
    text.finding(
        f"{n_rejected:,} of {count(n_rejected + n_kept, 'window')} were rejected. {faults}"
    )

    measures = {
        "Amplitude": ("amplitude_uv", "Typical amplitude (µV)"),
        "Faults": ("faulty", "Faulty windows (%)"),
    }
    column, title = measures[
        st.segmented_control("Colour by", measures, default="Amplitude", required=True)
    ]
    grid = channels.pivot(index="recording", columns="channel", values=column)
    grid = grid[dataset.record["recipe"]["source_channels"]].rename_axis(index="Recording")
    highest = grid.max(axis=1).nlargest(_MOST_ROWS).index
    only = (
        f" Shown: the {_MOST_ROWS} recordings with the highest values."
        if len(grid) > _MOST_ROWS
        else ""
    )
    figures.show(
        Heatmap(
            grid[grid.index.isin(highest)],
            title,
            (0, min(max(grid.max(axis=None), 1), 8 * grid.median(axis=None) or 100)),
        ),
        "Quality by channel and recording",
        "A cell much darker or paler than its neighbours points to a loose or dead "
        f"electrode.{only}",
        _source(dataset),
    )
    counts = recordings.rename(columns={"n_windows": "kept"})
    for place, by, heading in zip(
        st.columns(2), ("label", "subject"), ("Class", "Subject"), strict=True
    ):
        table = (
            counts.groupby(by)[["kept", *REASONS]]
            .sum()
            .rename(columns=str.capitalize)
            .rename_axis(heading)
            .reset_index()
        )
        with place:
            st.subheader(f"Windows by {heading.lower()}", anchor=False)
            st.dataframe(table, hide_index=True)
            figures.download_table(table, f"windows by {heading}")
