"""A result for one new recording, and its sentences."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.identifiers import Pseudonyms
from eegx.base.progress import Progress, silent
from eegx.base.text import count, listing, probability
from eegx.data.timing import spans
from eegx.data.windows import Windows
from eegx.explain.people import PEOPLE
from eegx.explain.performance.sentences import elsewhere
from eegx.explain.prediction.reference_group import deviations
from eegx.explain.prediction.stored import NORMS
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.contributions import Contributions, contributions
from eegx.inspection.exploring.flipping import smallest_change
from eegx.inspection.norms import Compared, healthy_class, make_norms
from eegx.inspection.views import RunView

_ENOUGH_WINDOWS, _N_SIMILAR = 10, 3


@dataclass(frozen=True)
class Prediction:
    """What a run says of one recording.

    Attributes
    ----------
    verdict : {'called', 'undecided', 'withheld'}
        A result is undecided if its range includes guessing.
    label : str or None
        The likeliest class, also if the result is undecided; None if it is withheld.
    withheld : str or None
        Why no result is given. The next two are then None.
    probabilities : ndarray of shape (n_classes,)
        Calibrated, in the order of ``classes``.
    ranges : ndarray of shape (2, n_classes)
        What holds 90% of the results over the folds' models and blocks of time, and 90% of those
        that the calibration's uncertainty allows.
    warnings : list of str
    indices : pandas.DataFrame
        Slowing, the alpha peak, asymmetry and the slope against the reference group.
    deviations : pandas.DataFrame
        Each measure, band and channel against the reference group, with its z and flag, largest
        first.
    contributions : Contributions
        Why it is called so, by band and region.
    similar : pandas.DataFrame
        The run's nearest recordings of each class: recording, class and distance.
    smallest_change : dict or None
        A ``what_if`` that flips the call, within the range of the run's people.
    """

    name: str
    run: RunView
    withheld: str | None = None
    warnings: list[str] = field(default_factory=list)
    windows: Windows | None = None
    call: Any = None
    timeline: Any = None
    by_fold: Any = None
    """For each window that was judged, the fold that held it out, or ``FINAL``."""
    rows: Any = None
    """Of a held-out recording, in the run's table."""
    model_of: Any = None
    explain: bool = False
    """Whether its page and its JSON say why, which takes a second or more."""
    part: str | None = None
    """Where classes take turns: the class whose stretches are explained."""
    changes: Mapping[str, float] = field(default_factory=dict)
    original: "Prediction | None" = None
    """The result before those changes."""
    memo: dict[Any, Any] = field(default_factory=dict)
    """What took long to work out. Copies with another age or name share it."""
    group: str | None = None
    """The class to compare it with, if one was asked for."""
    age: float | None = None
    owner: str | None = None
    """Whose it is, if the run was trained on them. It is never shown."""
    truth: str | None = None
    """The class of a held-out recording."""
    unread: bool = False
    given_with: tuple[str, ...] = ()
    """The names of all the recordings that were judged together."""

    def without_personal_values(self) -> "Prediction":
        names = Pseudonyms.of(pd.DataFrame({"recording": [self.name, *self.given_with]}))
        # A reader's message can quote a path, or a line of the file.
        return replace(
            self,
            name=names.of_name("recording", self.name),
            run=self.run.anonymised(),
            original=self.original and self.original.without_personal_values(),
            withheld="It could not be read." if self.unread else self.withheld,
            warnings=[
                "A file beside it was ignored." if words.startswith("Ignored: ") else words
                for words in self.warnings
            ],
        )

    @property
    def probabilities(self) -> Any:
        return self.call and self.call.probabilities

    @property
    def ranges(self) -> Any:
        return self.call and self.call.ranges

    @property
    def of_events(self) -> bool:
        return self.run.scores["recording"] is None

    def against(self, label: str | None = None) -> Compared | None:
        """Against a class's people, less this person. None where the run lacks their range."""
        if self.withheld or self.windows is None:
            return None
        dataset = self.run.find_dataset() if self.owner or not NORMS.is_ready(self.run) else None
        if not dataset and not NORMS.is_ready(self.run):
            return None
        norms = make_norms(dataset, self.owner) if dataset else self.run.result(NORMS)
        return norms.compare(self.windows.kept(), label or self.compared_with, self.age)

    @property
    def compared_with(self) -> str:
        """The class that was asked for; else the healthy one, by its name; else the one called."""
        return self.group or healthy_class(self.classes) or self.classes[self.called]

    @property
    def indices(self) -> pd.DataFrame:
        return found.indices if (found := self.against()) else pd.DataFrame()

    @property
    def deviations(self) -> pd.DataFrame:
        found = self.against()
        return pd.DataFrame(deviations(found, self.run.ch_names) if found else [])

    @property
    def classes(self) -> list[str]:
        return self.run.classes

    @property
    def called(self) -> int:
        return int(self.call.called)

    @property
    def label(self) -> str | None:
        return None if self.withheld else self.classes[self.called]

    @property
    def verdict(self) -> Literal["called", "undecided", "withheld"]:
        if self.withheld:
            return "withheld"
        return "called" if self.of_events or self.call.is_decided else "undecided"

    def doubts(self) -> list[str]:
        """The warnings that follow from the result itself."""
        doubts = []
        if self.verdict == "undecided":
            doubts.append(f"The result is undecided: do not take “{self.label}” for a call.")
        if self.of_events and self.run.recipe.tmin is None and len(left := self.unjudged):
            times = (f"{one.start_s:.0f} to {one.stop_s:.0f} s" for one in left.itertuples())
            doubts.append(
                f"Not judged, for a faulty signal or a mark of artefacts: {listing(times, 5)}. An "
                "event there would be missed, so look at the traces."
            )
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
    def sentence(self) -> str:
        if self.withheld:
            return f"No result is given. {self.withheld}"
        if self.of_events:
            return self._events
        low, high = self.ranges[:, self.called]
        sure = probability(self.probabilities[self.called])
        sureness = f"a probability of {sure} ({probability(low)} to {probability(high)})"
        if self.verdict == "undecided":
            return (
                f"Undecided. The model leans to “{self.label}”, with {sureness}, but that range "
                f"includes {1 / len(self.classes):.0%}, which is guessing."
            )
        others = " or ".join(f"“{label}”" for label in self.classes if label != self.label)
        return f"This recording is more like “{self.label}” than {others}, with {sureness}."

    @property
    def scope(self) -> str:
        """What the model has and has not been shown."""
        tested = (
            elsewhere(self.run) or "It has been tested only in the cohort that it was trained on."
        )
        return (
            "The model has never seen any other condition, and puts every recording in one of its "
            f"classes. {tested}"
        )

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
        if self.run.recipe.tmin is not None:
            calls = self.timeline.idxmax(axis=1)
            if self.truth:
                labels = self._judged.label.to_numpy()
                right = (calls == labels).groupby(labels).agg(["sum", "size"]).itertuples()
                said = listing(f"{hits} of {n} “{label}”" for label, hits, n in right)
                return f"Of this recording's trials, the model gets right {said}."
            said = listing(f"{n} “{k}”" for k, n in calls.value_counts().sort_index().items())
            return (
                f"Of this recording's {count(len(self.timeline), 'trial')}, the model calls {said}."
            )
        found = self.stretches.assign(seconds=lambda own: own.stop_s - own.start_s)
        parts = [
            f"“{label}” for {own.seconds.sum() / found.seconds.sum():.0%} of the time (longest "
            f"from {longest.start_s:.0f} to {longest.stop_s:.0f} s)"
            for label, own in found.groupby("label")
            for longest in [own.loc[own.seconds.idxmax()]]
        ]
        whole = "Where it could be judged, the" if len(self.unjudged) else "The"
        return f"{whole} model calls this recording {listing(parts)}."

    @property
    def unjudged(self) -> pd.DataFrame:
        """start_s and stop_s of each run of rejected windows."""
        assert self.windows is not None
        table = self.windows.table
        found = spans(table, self.windows.window_s, (table.rejected != "").to_numpy(int))
        return found.loc[found.state == 1, ["start_s", "stop_s"]]

    @property
    def assumptions(self) -> str:
        if self.of_events and self.run.recipe.tmin is not None:
            return (
                "Each trial is judged alone, as if the classes were equally common. A rare class "
                "therefore gets many false alarms."
            )
        if self.of_events:
            return (
                "Its classes were stretches of time, so read the timeline: an average over the "
                "whole recording would hide a short event. Single windows can be false alarms."
            )
        sources = ["the uncertainty of that calibration"]
        if not self.truth:
            sources.append("the folds' models")
        if self.call.n_blocks > 1:
            sources.append(f"{self.call.n_blocks} parts of the recording")
        ceiling = ""
        if self.call.at_ceiling:
            ceiling = " It scored beyond all of them, so this is the highest that they can support."
        return (
            f"The probability is for “{self.label}”, and assumes that the {len(self.classes)} "
            f"classes are equally common. It is calibrated on "
            f"{count(len(self.run.calibration.y), 'held-out recording')}.{ceiling} The range "
            f"allows for {listing(sources)}."
        )

    def _kept(self, what: str, make: Callable[[], Any]) -> Any:
        if (key := (what, self.part)) not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    @property
    def case(self) -> Case:
        if self.withheld or self.windows is None:
            raise EegxError(f"There is no call to question. {self.withheld}")
        return cast(Case, self._kept("case", self._case))

    @property
    def _judged(self) -> pd.DataFrame:
        """The windows of the timeline, by their place among all."""
        assert self.windows is not None
        table = self.windows.table.reset_index(drop=True)
        return table[(table.rejected == "") & table.start_s.isin(self.timeline.index)]

    @property
    def parts(self) -> Array:
        """Each judged window's true class or, for a new recording, the one that it is called."""
        return np.asarray(self._judged.label if self.truth else self.timeline.idxmax(axis=1))

    @property
    def whom(self) -> str:
        """What is explained or changed, as the subject of a sentence."""
        if not (self.part and self.of_events):
            return "it"
        if self.run.recipe.tmin is None:
            return f"its “{self.part}” part"
        return f"its typical “{self.part}” trial"

    def _case(self) -> Case:
        assert self.windows is not None
        run, by_window, rows = self.run, self.timeline.to_numpy(), self._judged.index.to_numpy()
        own = self.parts == self.part if self.part else np.ones(len(rows), bool)
        if not own.any():
            raise EegxError(f"No part of this recording is “{self.part}”. Choose another class.")
        stored = (run.result(one) if one.is_ready(run) else None for one in (NORMS, PEOPLE))
        judged = rows[own], self.by_fold[own], by_window[own]
        return Case(run, self.model_of, self.windows, *judged, *stored)  # type: ignore[arg-type]

    @property
    def contrasted_with(self) -> str:
        """The class that was asked for, else the runner-up, as its own shows no contrast."""
        is_other = self.group not in (None, self.classes[self.case.called])
        return str(self.group) if is_other else self.case.runner_up

    def work_out_why(self, progress: Progress = silent) -> Contributions:
        against = self.contrasted_with
        found = self._kept(f"why {against}", lambda: contributions(self.case, against, progress))
        return cast(Contributions, found)

    @property
    def contributions(self) -> Contributions:
        return self.work_out_why()

    @property
    def smallest_change(self) -> dict[str, float] | None:
        return cast(dict[str, float] | None, self._kept("flip", lambda: smallest_change(self.case)))

    @property
    def vector(self) -> Array:
        """Where it lies among the run's people, whom the run must have."""
        case, table = self.case, self.run.table
        assert case.people
        if self.rows is None or self.changes:
            final, windows = self.model_of(None), case.windows[case.rows]
            return np.asarray(self._kept("vector", partial(case.people.vector_of, final, windows)))
        own = np.isin(case.people.rows, self.rows)
        own &= (table.label.iloc[case.people.rows] == self.part).to_numpy() | (not self.part)
        return np.asarray(case.people.vectors[own].mean(axis=0))

    @property
    def similar(self) -> pd.DataFrame:
        if not (people := self.case.people):
            return pd.DataFrame(columns=["recording", "class", "distance"])
        table = self.run.table.iloc[people.rows].reset_index(drop=True)
        table["distance"] = np.linalg.norm(people.vectors - self.vector, axis=1)
        if self.rows is not None:
            table = table[table.subject != self.run.table.subject.iat[self.rows[0]]]
        nearest = table.sort_values("distance").groupby("label").head(_N_SIMILAR)
        return nearest.rename(columns={"label": "class"})[["recording", "class", "distance"]]
