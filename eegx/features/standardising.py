"""Features relative to the person's own recordings, without their labels."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegx.base.arrays import Array


class SubjectScale:
    """Each column's mean and standard deviation in each subject, from (window, column) values.

    A table too large to hold comes as blocks of its columns.
    """

    def __init__(self, values: Array | Iterator[Array], subjects: Array) -> None:
        self._subject = pd.factorize(subjects)[0]
        owned = pd.Series(self._subject).groupby(self._subject).indices.values()
        blocks = [values] if isinstance(values, np.ndarray) else values
        moments = [np.stack([_moments(block[rows]) for rows in owned], 1) for block in blocks]
        self._centre, self._spread = np.concatenate(moments, axis=2)

    def __call__(
        self,
        values: Array,
        rows: Array | slice = slice(None),
        columns: Array | slice = slice(None),
    ) -> Array:
        """``values`` stand at these rows and columns of those that set the scale."""
        subject = self._subject[rows]
        centred = values - self._centre[:, columns][subject]
        centred /= self._spread[:, columns][subject]
        return np.asarray(centred, np.float32)


def _moments(values: Array) -> Array:
    own = values.astype(float)
    defined = np.maximum(np.isfinite(own).sum(axis=0), 1)
    centre = np.nansum(own, axis=0) / defined
    spread = np.sqrt(np.nansum(np.square(own - centre), axis=0) / defined)
    # A column that is constant in a subject becomes 0, and not its rounding errors.
    return np.array([centre, np.where(spread > 1e-6 * np.abs(centre), spread, np.inf)])


def relative_to_subject(values: Array, subjects: Array, asked: bool) -> Array:
    return SubjectScale(values, subjects)(values) if asked else values
