"""A result for one new recording, and its sentences."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import listing
from eegx.data.windows import Windows
from eegx.explain.states import spans

NOT_A_DEVICE = "eegx is for research. It is not a diagnostic device, and this is not a diagnosis."


@dataclass(frozen=True)
class Reasons:
    channels: Array
    """Percent of the evidence for the class that was called."""
    bands: dict[str, float]
    """The probability lost without each."""
    features: list[dict[str, Any]]


@dataclass(frozen=True)
class Prediction:
    """The fields from ``probabilities`` on are set only if it is not ``withheld``."""

    name: str
    classes: list[str]
    withheld: str | None = None
    warnings: list[str] = field(default_factory=list)
    windows: Windows | None = None
    probabilities: Any = None
    """Calibrated."""
    ranges: Any = None
    """(2, class): what holds 90% of the results over the folds' models and blocks of time."""
    score: Any = None
    """The mean over the clean windows, before calibration."""
    timeline: Any = None
    reasons: Any = None
    of_events: bool = False
    """Whether the classes were stretches within recordings, and not whole ones."""

    @property
    def called(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def label(self) -> str | None:
        return None if self.withheld else self.classes[self.called]

    @property
    def result(self) -> str:
        if self.withheld:
            return f"No result is given. {self.withheld}"
        if self.of_events:
            return self._events
        low, high = self.ranges[:, self.called]
        sureness = (
            f"a probability of {self.probabilities[self.called]:.0%} ({low:.0%} to {high:.0%})"
        )
        if low <= (even := 1 / len(self.classes)):
            return (
                f"Undecided. The model leans to “{self.label}”, with {sureness}, but that range "
                f"includes {even:.0%}, which is guessing."
            )
        return f"The model calls this recording “{self.label}”, with {sureness}."

    @property
    def stretches(self) -> pd.DataFrame:
        """label, start_s and stop_s of each run of windows with one likeliest class."""
        assert self.windows is not None
        table = pd.DataFrame({"recording": "", "start_s": self.timeline.index})
        found = spans(table, self.windows.window_s, self.timeline.to_numpy().argmax(axis=1))
        labelled = found.assign(label=np.array(self.classes)[found.state])
        return labelled[["label", "start_s", "stop_s"]]

    @property
    def _events(self) -> str:
        found = self.stretches.assign(seconds=lambda own: own.stop_s - own.start_s)
        parts = [
            f"“{label}” for {own.seconds.sum() / found.seconds.sum():.0%} of the time (longest "
            f"from {longest.start_s:.0f} to {longest.stop_s:.0f} s)"
            for label, own in found.groupby("label")
            for longest in [own.loc[own.seconds.idxmax()]]
        ]
        return f"The model calls this recording {listing(parts)}."

    @property
    def assumptions(self) -> str:
        if self.of_events:
            return (
                "Its classes were stretches of time, so read the timeline: an average over the "
                "whole recording would hide a short event. Single windows can be false alarms."
            )
        return (
            f"The probability is for “{self.label}”, calibrated on held-out recordings, and "
            f"assumes that the {len(self.classes)} classes are equally common. The range spans "
            "the folds' models and the recording's quarters."
        )

    def why(self, ch_names: list[str]) -> str:
        shares, bands = np.nan_to_num(self.reasons.channels), self.reasons.bands
        top = [
            f"{ch_names[c]} ({shares[c]:.0f}%)" for c in np.argsort(-shares)[:3] if shares[c] > 0
        ]
        words = (
            f"Most of the evidence came from {listing(top)}."
            if top
            else "No single channel spoke for it."
        )
        if bands and max(bands.values()) > 0.01:
            band = max(bands, key=bands.__getitem__)
            words += (
                f" Of the bands, {band} mattered most: at the other classes' power, a window's "
                f"probability falls by {100 * bands[band]:.0f} points."
            )
        return words

    def feature_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Feature": row["title"],
                "Channel": row["channel"],
                "This recording": f"{row['here']:.3g}",
            }
            | {f"Usual in “{label}”": f"{value:.3g}" for label, value in row["usual"].items()}
            for row in self.reasons.features
        )

    def summary(self, ch_names: list[str]) -> dict[str, Any]:
        data: dict[str, Any] = {
            "file": self.name,
            "label": self.label,
            "withheld": self.withheld,
            "probabilities": None,
        }
        data["warnings"] = [*filter(None, [self.withheld]), *self.warnings]
        if self.withheld:
            return data
        data["warnings"] += [self.assumptions] * self.of_events
        return data | {
            "probabilities": dict(zip(self.classes, self.probabilities, strict=True)),
            "ranges": dict(zip(self.classes, self.ranges.T, strict=True)),
            "channel_relevance": dict(zip(ch_names, self.reasons.channels, strict=True)),
            "stretches": self.stretches.to_dict("records"),
            "band_losses": self.reasons.bands,
            "features": self.reasons.features,
        }
