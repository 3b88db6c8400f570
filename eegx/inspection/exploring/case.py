"""One recording, the models that judge it, and the people whom it is set against."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.windows import Windows
from eegx.evaluation.metrics import log_odds
from eegx.features.measures import timed
from eegx.inspection.exploring import traits
from eegx.inspection.exploring.people import People
from eegx.inspection.norms import Norms
from eegx.inspection.perturbation import UNCHANGED, Mix, Perturbation
from eegx.inspection.views import ModelOf, RunView

FINAL = -1
"""In place of a fold."""
_MOST_SAMPLED, _SAMPLES = 12, 120_000


@dataclass(frozen=True)
class Case:
    run: RunView
    model_of: ModelOf
    windows: Windows
    """In order of time, with the rejected ones, through which a filter runs too."""
    rows: Array
    """Those that are judged."""
    folds: Array
    """For each of those, the fold that held it out, or ``FINAL``."""
    by_window: Array
    """Their probabilities."""
    norms: Norms | None
    people: People | None

    @cached_property
    def samples(self) -> Array:
        return self.windows.to_array()

    @cached_property
    def bands(self) -> list[str]:
        return traits.bands_of(self.run.recipe, self.run.positions)

    @property
    def moments(self) -> list[str]:
        """Of trials, where the run has its people's."""
        return timed.moments(self.windows.tmin, self.windows.window_s) if self.people else []

    def amplitude_gaps(self, label: str) -> Array:
        """(moment, channel) microvolts from this recording's mean trial to a class's."""
        assert self.people
        own = (self.run.table.label.iloc[self.people.rows] == label).to_numpy()
        return np.asarray(np.median(self.people.amplitudes[own], axis=0) - self.traits.amplitudes)

    @cached_property
    def regions(self) -> dict[str, Array]:
        return traits.regions(self.run.ch_names, self.run.positions)

    @cached_property
    def traits(self) -> traits.Traits:
        return traits.measure_traits(self.windows[self.rows], self.bands)

    @property
    def called(self) -> int:
        return int(self.by_window.mean(axis=0).argmax())

    @property
    def runner_up(self) -> str:
        return self.run.classes[np.argsort(-self.by_window.mean(axis=0), kind="stable")[1]]

    @property
    def referencing(self) -> Perturbation:
        """What the import would do to a changed file."""
        n = len(self.run.ch_names)
        is_averaged = self.run.recipe.reference == "average"
        return Mix("the average", np.eye(n, dtype="f4") - 1 / n) if is_averaged else UNCHANGED

    def usual(self, label: str, measure: str) -> Array:
        """(band, channel) medians of a class."""
        if self.norms is None:
            raise EegxError(
                "This model was stored without its people's usual levels, and its dataset is not "
                "here. Ask its sender to export it again."
            )
        return self.norms.usual(label, measure)

    def gaps(self, label: str) -> Array:
        """(band, channel) decibels from this recording to a class."""
        return np.nan_to_num(self.usual(label, "power")[: len(self.bands)] - self.traits.levels)

    def scores(self, variants: Array) -> Array:
        """From (variant, judged window, channel, time) to (variant, class) mean probabilities."""
        total, judged = np.zeros((len(variants), len(self.run.classes))), self.windows[self.rows]
        for fold in np.unique(self.folds).tolist():
            own, model = (
                np.flatnonzero(self.folds == fold),
                self.model_of(None if fold < 0 else fold),
            )
            samples = variants[:, own].reshape(-1, *variants.shape[2:])
            found = model.predict_samples(judged[np.tile(own, len(variants))], samples)
            total += found.reshape(len(variants), len(own), -1).sum(axis=1)
        return total / len(self.rows)

    def log_odds(self, scores: Array) -> Array:
        """Of the class that is called, as the recording's probability gives them."""
        return np.asarray(log_odds(self.run.calibration(scores))[..., self.called])

    def sample(self) -> Self:
        """A few windows that span the recording's scores, each with its two neighbours."""
        n = np.clip(_SAMPLES // self.samples[0].size, 3, _MOST_SAMPLED)
        if len(self.rows) <= n:
            return self
        order = np.argsort(self.by_window[:, self.called], kind="stable")
        chosen = np.sort(order[((np.arange(n) + 0.5) * len(order) / n).astype(int)])
        held = np.unique(np.add.outer(self.rows[chosen], [-1, 0, 1]).clip(0, len(self.windows) - 1))
        few = replace(
            self,
            windows=self.windows[held],
            rows=np.searchsorted(held, self.rows[chosen]),
            folds=self.folds[chosen],
            # The sample stands for the whole, and has its call and its measures.
            by_window=self.by_window.mean(axis=0, keepdims=True),
        )
        vars(few).update(traits=self.traits, bands=self.bands, regions=self.regions)
        return few
