"""A run's people as its model represents them, with the range of what can be changed in one."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import single_threaded_blas, thread_imap
from eegx.data.windows import Windows
from eegx.features.measures.grid import evenly
from eegx.inspection.exploring.traits import (
    Traits,
    bands_of,
    coherency,
    measure_traits,
    steps_of,
)
from eegx.inspection.prototypes import held_out_points
from eegx.inspection.views import Inputs

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

_N_AXES, _MOST_WINDOWS, _MOST_WITH_OCCLUSION, _FOR_A_NEW_ONE = 10, 1500, 200, 30


@dataclass(frozen=True)
class People:
    """A point is one class of one recording. No name is held: ``rows`` lead to them."""

    rows: Array
    """Each point's first row in the run's table."""
    vectors: Array
    """(point, axis): from the model that held it out, laid onto the final model's axes. The last
    axes are its probabilities, so that what is near is judged alike and for like reasons."""
    weight: float
    """Gives those probabilities as much variance as the other axes."""
    axes: Array
    """(1 + axis, activation): the final model's mean activation, and then those axes."""
    spectra: Array
    """(point, frequency): the mean over the head, in decibels."""
    levels: Array
    """(point, band, channel)."""
    peaks: Array
    coherency: Array
    """(class, step, channel, channel)."""
    coherence_range: Array
    """(2, band, channel, channel)."""
    amplitudes: Array
    """(point, moment, channel)."""

    def vector_of(self, model: "WindowClassifier", windows: Windows) -> Array:
        rows = evenly(np.arange(len(windows)), _FOR_A_NEW_ONE)
        reasons = self.axes[1:] @ (model.activations(windows, rows).mean(axis=0) - self.axes[0])
        return np.append(reasons, self.weight * model.predict_proba(windows[rows]).mean(axis=0))

    @cached_property
    def _kernel_pca(self) -> Any:
        from sklearn.decomposition import KernelPCA

        width = 4 * self.vectors.var(axis=0).sum() or 1.0
        return KernelPCA(2, kernel="rbf", gamma=1 / width, eigen_solver="dense").fit(self.vectors)

    def on_the_map(self, vectors: Array) -> Array:
        """(vector, 2)."""
        return np.asarray(self._kernel_pca.transform(vectors))


def map_people(inputs: Inputs) -> People:
    run, windows = inputs.run, inputs.windows
    groups = list(run.table.groupby(["recording", "label"]).indices.values())
    most = _MOST_WITH_OCCLUSION if inputs.model_of(None).explains_by_occlusion else _MOST_WINDOWS
    parts = [evenly(rows, max(2, most // len(groups))) for rows in groups]
    points, _, axes = held_out_points(
        inputs.model_of, windows, run.split, np.concatenate(parts), _N_AXES, inputs.progress
    )
    vectors = pd.DataFrame(points).groupby(np.repeat(range(len(parts)), list(map(len, parts))))
    firsts, bands = np.array([rows[0] for rows in groups]), bands_of(run.recipe, run.positions)
    y = np.searchsorted(run.classes, run.table.label.iloc[firsts])
    found: list[Traits] = []
    totals: dict[int, Array] = {}
    low, high = np.array(np.inf), np.array(0.0)
    with single_threaded_blas():
        measured = thread_imap(lambda rows: measure_traits(windows[rows], bands), groups)
        for k, one in zip(y, measured, strict=True):
            own = coherency(one.cross)
            totals[k] = totals.get(k, 0) + own / np.sum(y == k)
            by_band = [np.abs(own[steps_of(band)]).mean(axis=0) for band in bands if len(own)]
            low, high = np.minimum(low, by_band), np.maximum(high, by_band)
            found.append(one._replace(cross=np.zeros(0)))
    reasons = vectors.mean().to_numpy()
    answers = np.array([run.probabilities[rows].mean(axis=0) for rows in groups])
    weight = float(np.sqrt(reasons.var(axis=0).sum() / max(answers.var(axis=0).sum(), 1e-12)))
    return People(
        firsts,
        np.hstack([reasons, weight * answers]),
        weight,
        axes.astype(np.float32),
        np.array([10 * np.log10(one.densities).mean(axis=0) for one in found], np.float32),
        np.array([one.levels for one in found], np.float32),
        np.array([one.peak for one in found]),
        np.array([totals[k] for k in sorted(totals)], np.complex64),
        np.array([low, high], np.float32),
        np.array([one.amplitudes for one in found], np.float32),
    )
