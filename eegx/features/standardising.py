"""Features relative to the person's own recordings, without their labels."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array


class SubjectScale:
    """Each column's mean and standard deviation in each subject, from (window, column) values."""

    def __init__(self, values: Array, subjects: Array) -> None:
        self._subject = pd.factorize(subjects)[0]
        self._centre, self._spread = np.zeros((2, self._subject.max() + 1, values.shape[1]))
        for number in range(len(self._centre)):
            own = values[self._subject == number].astype(float)
            defined = np.maximum(np.isfinite(own).sum(axis=0), 1)
            centre = self._centre[number] = np.nansum(own, axis=0) / defined
            spread = np.sqrt(np.nansum(np.square(own - centre), axis=0) / defined)
            # A column that is constant in a subject becomes 0, and not its rounding errors.
            self._spread[number] = np.where(spread > 1e-6 * np.abs(centre), spread, np.inf)

    def __call__(self, values: Array, rows: Array | slice = slice(None)) -> Array:
        """``values`` stand at these rows of those that set the scale."""
        subject = self._subject[rows]
        return np.asarray((values - self._centre[subject]) / self._spread[subject], np.float32)


def relative_to_subject(values: Array, subjects: Array, asked: bool) -> Array:
    return SubjectScale(values, subjects)(values) if asked else values
