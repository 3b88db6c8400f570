"""A window's geometry after one sensor has changed, without decomposing its matrices again.

Such a change adds a matrix of low rank to each covariance. The logarithm is an integral of
inverses, log A = ∫ 1/(1 + t) − (A + t)⁻¹ dt, and Woodbury's identity updates an inverse cheaply.
"""

import numpy as np

from eegx.base.arrays import Array
from eegx.features.geometry import Geometry, coherency, imaginary_cross

_STEP, _BELOW, _ABOVE = 2.3, 2.0, 4.0
"""Of the trapezoid rule over log t, and how far it reaches beyond the eigenvalues."""


class _Logarithm:
    """Of (window, n, value) factors times themselves, shrunk."""

    def __init__(self, factors: Array, shrinkage: float) -> None:
        values, vectors = np.linalg.eigh(factors @ factors.swapaxes(1, 2))
        self.size = values.mean(axis=1).clip(min=1e-30)
        self.factors, self.shrinkage = factors / np.sqrt(self.size)[:, None, None], shrinkage
        values, n = values.clip(min=0) / self.size[:, None] + shrinkage, values.shape[1]
        self.nodes = np.exp(np.arange(np.log(shrinkage) - _BELOW, np.log(n) + _ABOVE, _STEP))
        self.upper = np.ravel_multi_index(np.triu_indices(n), (n, n))
        self.is_diagonal = np.eye(n, dtype="f4").ravel()[self.upper]

        def of(function: Array) -> Array:
            return (vectors[:, None] * function[:, :, None]) @ vectors[:, None].swapaxes(2, 3)

        self.inverses = of(1 / (values[:, None] + self.nodes[:, None])).reshape(len(values), -1, n)
        both = of(np.stack([np.log(values), 1 / values], axis=1)).reshape(len(values), 2, -1)
        self.log, self.inverse = both[..., self.upper].swapaxes(0, 1).astype("f4")

    def changed(self, ways: Array, rows: Array, gains: Array) -> Array:
        """(window, variant, cell), once the factors gain ``ways`` @ ``rows``.

        ``ways`` is (n, r) and ``rows`` (window, variant, r, value).
        """
        (n_windows, n_variants, r, _), n = rows.shape, len(ways)
        rows = rows / np.sqrt(self.size)[:, None, None, None]
        pulls = rows.reshape(n_windows, n_variants * r, -1) @ self.factors.swapaxes(1, 2)
        pulls = pulls.reshape(*rows.shape[:3], n) + rows @ rows.swapaxes(2, 3) @ ways.T / 2
        # The change is ways·pulls plus its transpose.
        sides = np.concatenate([np.broadcast_to(ways.T, pulls.shape), pulls], axis=2)
        solved = sides.reshape(n_windows, -1, n) @ self.inverses.swapaxes(1, 2)
        solved = solved.reshape(n_windows, n_variants, 2 * r, -1, n).swapaxes(2, 3)
        solved = np.ascontiguousarray(solved)
        cores = solved.reshape(n_windows, n_variants, -1, n) @ sides.swapaxes(2, 3)
        cores = cores.reshape(*solved.shape[:4], -1) + np.roll(np.eye(2 * r), r, axis=0)
        weighted = (_inverse(cores) * (_STEP * self.nodes)[:, None, None]) @ solved
        left, right = (
            one.reshape(n_windows, n_variants, -1, n).astype("f4") for one in (solved, weighted)
        )
        found = (left.swapaxes(2, 3) @ right).reshape(n_windows, n_variants, -1).take(self.upper, 2)
        # The shrinkage follows the trace, and is corrected to first order.
        growth = 2 * np.einsum("wvrn,nr->wv", pulls, ways) / n
        found += (self.shrinkage * np.log1p(growth.clip(min=-0.99))).astype("f4")[
            ..., None
        ] * self.inverse[:, None]
        found += np.log(self.size[:, None] / gains).astype("f4")[..., None] * self.is_diagonal
        return np.asarray(found + self.log[:, None])


def _inverse(matrices: Array) -> Array:
    """Symmetric ones of size 2 are inverted by their formula, which is far quicker."""
    if matrices.shape[-1] > 2:
        return np.linalg.inv(matrices)
    a, b, d = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    return (
        np.stack([d, -b, -b, a], axis=-1).reshape(matrices.shape) / (a * d - b * b)[..., None, None]
    )


class Updating:
    def __init__(self, geometry: Geometry, samples: Array, sfreq: float) -> None:
        """``samples`` are (window, sensor, time)."""
        self._geometry, self._samples, self._sfreq = geometry, samples, sfreq
        self._parts, delayed = geometry.factors(samples, sfreq)
        self._bands = [_Logarithm(part, geometry.shrinkages[0]) for part in self._parts]
        self._delays = _Logarithm(delayed, geometry.shrinkages[1])
        self._powers = np.stack([np.square(part).sum(axis=2) for part in self._parts], axis=1)
        self._imaginary = np.stack([imaginary_cross(one, one) for one in self._parts], axis=1)

    def of_sensors(self, sensor: int, added: Array) -> Array:
        """(window, variant, column) as ``Geometry.of_sensors``, with a series added to a sensor."""
        geometry, shape = self._geometry, added.shape[:2]
        way = geometry.referencing[:, sensor]
        parts, delayed = geometry.factors(added.reshape(-1, 1, added.shape[2]), self._sfreq, False)
        rows = [part.reshape(*shape, part.shape[2]) for part in parts]
        pairs = list(zip(rows, self._parts, strict=True))
        with_others = np.stack([own @ part.swapaxes(1, 2) for own, part in pairs], axis=2)
        alone = np.stack([np.square(own).sum(axis=2) for own in rows], axis=2)[..., None]
        powers = self._powers[:, None] + 2 * way * with_others + way**2 * alone
        gains = geometry.squared_gains(powers)
        lagged = np.stack([imaginary_cross(own, part) for own, part in pairs], axis=2).astype("f4")
        turned = way.astype("f4")[:, None] * lagged[..., None, :]
        imaginary = self._imaginary.astype("f4")[:, None] + turned - turned.swapaxes(3, 4)
        ways = np.kron(
            np.eye(2), (way if geometry.invariant else np.eye(len(way))[sensor])[:, None]
        )
        blocks = [
            *(
                one.changed(way[:, None], own[:, :, None], gains)
                for one, own in zip(self._bands, rows, strict=True)
            ),
            self._delays.changed(ways, delayed.reshape(*shape, 2, -1), gains),
            coherency(imaginary, powers.astype("f4")),
        ]
        if geometry.n_bins or geometry.steady:
            altered = np.repeat(self._samples, shape[1], axis=0)
            altered[:, sensor] += added.reshape(len(altered), -1)
            blocks += geometry.of_events(altered, self._sfreq)
        return np.concatenate([one.reshape(*shape, -1) for one in blocks], axis=2, dtype="f4")
