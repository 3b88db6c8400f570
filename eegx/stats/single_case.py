"""One person against a small sample, as Crawford and colleagues test it, for many cells at once.

The sample is held as sums, so it can be stored without anyone's values, and one can be left out.
"""

import numpy as np
from scipy import special

from eegx.base.arrays import Array

_FEWEST = 3


def sums_of(values: Array, ages: Array) -> Array:
    """From (person, cell) values to (person, 6, cell) terms, which add up to a sample."""
    known = np.isfinite(values)
    x, age = np.where(known, values, 0.0), np.where(known, ages[:, None], 0.0)
    return np.stack([known, age, age**2, x, age * x, x**2], axis=1)


def z_scores(sums: Array, values: Array, age: float | None = None) -> Array:
    """The normal deviate with the tail of the person's t. With an age, against a line in age."""
    n, ages, ages_squared, total, products, squares = sums
    with np.errstate(all="ignore"):
        expected, scatter = total / n, squares - total**2 / n
        degrees, leverage = n - 1, 1 / n
        if age is not None:
            spread, shared = ages_squared - ages**2 / n, products - ages * total / n
            expected = expected + shared / spread * (age - ages / n)
            scatter = scatter - shared**2 / spread
            degrees, leverage = n - 2, leverage + (age - ages / n) ** 2 / spread
        t = (values - expected) / np.sqrt(scatter / degrees * (1 + leverage))
        z = -np.sign(t) * special.ndtri(special.stdtr(degrees, -np.abs(t)).clip(min=1e-300))
        # Rounding leaves a little scatter where there is none.
        return np.where((n >= _FEWEST) & (scatter > 1e-10 * squares), z, np.nan)


def rarely_passed(largest: Array, level: float) -> float:
    """What a further person's value passes with about this probability, whatever the tails."""
    return float(np.quantile(largest, 1 - level, method="weibull"))
