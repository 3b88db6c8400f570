"""A result for one new recording, and its sentences."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from eegx.analyses.forest.features import UsualValue
from eegx.analyses.performance.sentences import control_class
from eegx.analyses.person.norms import NORMS, Compared, make_norms
from eegx.analyses.person.section import deviations
from eegx.analyses.subjects import RunView
from eegx.base.arrays import Array
from eegx.base.identifiers import RecordingName
from eegx.base.text import count, listing
from eegx.data.timing import spans
from eegx.data.windows import Windows
from eegx.report.page import Report
from eegx.report.presentable import Reportable
from eegx.report.section import Section

_ENOUGH_WINDOWS = 10


@dataclass(frozen=True)
class Reasons:
    channels: Array
    """Percent of the evidence for the class that was called."""
    bands: dict[str, float]
    """The probability lost without each of the CNN paper's."""
    features: list[UsualValue]
    bands_shown: dict[str, float]
    """The same for the usual bands, by their titles."""


@dataclass(frozen=True)
class Prediction(Reportable):
    """What a run says of one recording.

    Attributes
    ----------
    verdict : {'called', 'undecided', 'withheld'}
        A result is undecided if its range includes guessing.
    label : str or None
        The likeliest class, also if the result is undecided; None if it is withheld.
    withheld : str or None
        Why no result is given. The fields from ``probabilities`` on are then None.
    probabilities : ndarray of shape (n_classes,)
        Calibrated, in the order of ``classes``.
    ranges : ndarray of shape (2, n_classes)
        What holds 90% of the results over the folds' models and blocks of time, and 90% of those
        that the calibration's uncertainty allows.
    warnings : list of str
    deviations : pandas.DataFrame
        Each measure, band and channel against the controls, with its z and flag, largest first.
    findings, figures, tables
        What the screen says and shows.
    """

    name: RecordingName
    run: RunView
    withheld: str | None = None
    warnings: list[str] = field(default_factory=list)
    windows: Windows | None = None
    probabilities: Any = None
    ranges: Any = None
    score: Any = None
    """The mean over the clean windows, before calibration."""
    timeline: Any = None
    reasons: Any = None
    of_events: bool = False
    """Whether the classes were stretches within recordings, and not whole ones."""
    n_blocks: int = 0
    n_calibrated_on: int = 0
    at_ceiling: bool = False
    """Whether it scored beyond every held-out recording."""
    controls: str | None = None
    """The class to compare it with, if one was asked for."""
    age: float | None = None
    subject: str | None = None
    """Whose it is, if the run was trained on them. It is never shown."""
    truth: str | None = None
    """The class of a held-out recording."""
    unread: bool = False

    def against(self, label: str | None = None) -> Compared | None:
        """Against a class's people, less this person. None where the run lacks their range."""
        if self.withheld or self.windows is None:
            return None
        dataset = self.run.find_dataset() if self.subject or not NORMS.is_ready(self.run) else None
        if not dataset and not NORMS.is_ready(self.run):
            return None
        norms = make_norms(dataset, self.subject) if dataset else self.run.result(NORMS)
        return norms.compare(self.windows.kept(), label or self.compared_with, self.age)

    @property
    def compared_with(self) -> str:
        """The class that was asked for; else the healthy one, by its name; else the one called."""
        return self.controls or control_class(self.classes) or self.classes[self.called]

    @property
    def deviations(self) -> pd.DataFrame:
        found = self.against()
        return pd.DataFrame(deviations(found, self.run.ch_names) if found else [])

    def sections(self) -> list[Section]:
        from eegx.analyses.prediction.section import present_prediction

        return [present_prediction(self)]

    def report(self, identifiers: bool = False) -> Report:
        from eegx.analyses.prediction.section import prediction_report

        return prediction_report([self], identifiers)

    @property
    def classes(self) -> list[str]:
        return self.run.classes

    @property
    def called(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def label(self) -> str | None:
        return None if self.withheld else self.classes[self.called]

    @property
    def verdict(self) -> Literal["called", "undecided", "withheld"]:
        if self.withheld:
            return "withheld"
        is_clear = self.of_events or self.ranges[0, self.called] > 1 / len(self.classes)
        return "called" if is_clear else "undecided"

    def doubts(self) -> list[str]:
        """The warnings that follow from the result itself."""
        doubts = []
        if self.verdict == "undecided":
            doubts.append(f"The result is undecided: do not take “{self.label}” for a call.")
        n, usual = (
            len(self.timeline),
            self.run.table.groupby(["recording", "label"]).size().median(),
        )
        if not self.of_events and n < min(_ENOUGH_WINDOWS, usual / 2):
            doubts.append(
                f"It has only {count(n, 'clean window')}, and the probability was calibrated on "
                f"recordings of about {usual:.0f}. It is less certain than its range says."
            )
        return doubts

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
        if self.verdict == "undecided":
            return (
                f"Undecided. The model leans to “{self.label}”, with {sureness}, but that range "
                f"includes {1 / len(self.classes):.0%}, which is guessing."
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
        sources = ["the uncertainty of that calibration"]
        if not self.truth:
            sources.append("the folds' models")
        if self.n_blocks > 1:
            sources.append(f"{self.n_blocks} parts of the recording")
        ceiling = ""
        if self.at_ceiling:
            ceiling = " It scored beyond all of them, so this is the highest that they can support."
        return (
            f"The probability is for “{self.label}”, and assumes that the {len(self.classes)} "
            f"classes are equally common. It is calibrated on "
            f"{count(self.n_calibrated_on, 'held-out recording')}.{ceiling} The range allows for "
            f"{listing(sources)}."
        )

    @property
    def why(self) -> str:
        ch_names = self.run.ch_names
        shares, bands = np.nan_to_num(self.reasons.channels), self.reasons.bands_shown
        top = [
            f"{ch_names[c]} ({shares[c]:.0f}%)" for c in np.argsort(-shares)[:3] if shares[c] > 0
        ]
        words = (
            f"Most of the evidence came from {listing(top)}."
            if top
            else "No single channel gave evidence for it."
        )
        if bands and max(bands.values()) > 0.01:
            band = max(bands, key=bands.__getitem__)
            words += (
                f" Of the bands, {band} mattered most: if it is given the other classes' power, a "
                f"window's probability falls by {100 * bands[band]:.0f} points."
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
