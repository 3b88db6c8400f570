"""The drift curve: a cubic through the mean next step at 30 voltage levels."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import kernel
from eegx.features.univariate.arithmetic import solve_triangle, triangulate
from eegx.features.univariate.batch import Batch, Columns, quantiles

_N_LEVELS = 30


def _level_shares() -> Array:
    """Even shares, moved up one bit where a float cannot hold them, as pandas' qcut does."""
    shares = np.linspace(0, 1, _N_LEVELS + 1)
    exact = _N_LEVELS * shares == np.arange(_N_LEVELS + 1)
    return np.where(exact, shares, np.nextafter(shares, 1))


def compute(batch: Batch) -> Columns:
    edges = quantiles(np.sort(batch.x[:, :-1], axis=1), _level_shares())
    # The fit is in z = (x − mean) / std: powers of a raw, offset voltage are nearly collinear.
    cubic = batch.blank(4)
    z = batch.centred / batch.std[:, None]
    _fit_drift(batch.x, z, edges, np.empty((5, _N_LEVELS)), np.zeros((5, 5)), cubic)
    cubic[(np.diff(edges, axis=1) == 0).any(axis=1) | ~np.isfinite(cubic).all(axis=1)] = np.nan
    return {
        "friedrich_coefficients": _in_microvolts(cubic, batch.mean, batch.std),
        "max_langevin_fixed_point": batch.mean + batch.std * _rightmost_root(cubic),
    }


def _in_microvolts(cubic: Array, mean: Array, std: Array) -> Array:
    """From rising powers of z to falling powers of x."""
    d, c, b, a = (cubic[:, power] / std**power for power in range(4))
    return np.column_stack(
        [
            a,
            b - 3 * a * mean,
            c + (3 * a * mean - 2 * b) * mean,
            d + ((b - a * mean) * mean - c) * mean,
        ]
    )


def _rightmost_root(cubic: Array) -> Array:
    """The largest real part among the roots."""
    companion = np.zeros((len(cubic), 3, 3))
    companion[:, 0] = -cubic[:, 2::-1] / cubic[:, 3:]
    companion[:, 1, 0] = companion[:, 2, 1] = 1
    solvable = np.isfinite(companion).all(axis=(1, 2))
    roots = np.full(len(cubic), np.nan)
    roots[solvable] = np.linalg.eigvals(companion[solvable]).real.max(axis=1)
    return roots


@kernel
def _fit_drift(x: Array, z: Array, edges: Array, design: Array, r: Array, out: Array) -> None:
    n_levels = design.shape[1]
    for s in range(len(x)):
        for level in range(n_levels):
            design[0, level] = design[1, level] = design[4, level] = 0.0
        for t in range(x.shape[1] - 1):
            level = 0
            for edge in range(1, n_levels):
                level += edges[s, edge] < x[s, t]
            design[0, level] += 1
            design[1, level] += z[s, t]
            design[4, level] += x[s, t + 1] - x[s, t]
        n_filled = 0
        for level in range(n_levels):
            members = design[0, level]
            if members > 0:
                centre, step = design[1, level] / members, design[4, level] / members
                for power in range(4):
                    design[power, n_filled] = centre**power
                design[4, n_filled] = step
                n_filled += 1
        triangulate(design, len(design), n_filled, r)
        solve_triangle(r, out.shape[1], out[s])
