"""One person against a small sample, as Crawford and colleagues test it, for many cells at once.

The sample is held as sums, so it can be stored without anyone's values, and one can be left out.
"""

import numpy as np
from scipy import special

from eegx.base.arrays import Array

_FEWEST, _FENCE, _LEAST_SCALE = 3, 3.0, 0.45


def sums_of(values: Array, ages: Array) -> Array:
    """From (person, cell) values to (person, 6, cell) terms, which add up to a sample."""
    known = np.isfinite(values)
    x, age = np.where(known, values, 0.0), np.where(known, ages[:, None], 0.0)
    return np.stack([known, age, age**2, x, age * x, x**2], axis=1)


def _fitted(sums: Array, age: float | None) -> tuple[Array, Array, Array, Array]:
    """The expected value, the scatter around it, its degrees of freedom, and the leverage."""
    n, ages, ages_squared, total, products, squares = sums
    expected, scatter = total / n, squares - total**2 / n
    if age is None:
        return expected, scatter, n - 1, 1 / n
    spread, shared = ages_squared - ages**2 / n, products - ages * total / n
    expected = expected + shared / spread * (age - ages / n)
    return expected, scatter - shared**2 / spread, n - 2, 1 / n + (age - ages / n) ** 2 / spread


def expected_values(sums: Array, age: float | None = None) -> Array:
    with np.errstate(all="ignore"):
        return _fitted(sums, age)[0]


def age_range(sums: Array) -> tuple[float, float]:
    """Two standard deviations around the sample's mean, beyond which a line says nothing."""
    n, total, squares = sums[:3, sums[0].argmax()]
    reach = 2 * np.sqrt(max(squares - total**2 / n, 0) / (n - 1))
    return max(0.0, float(np.floor(total / n - reach))), float(np.ceil(total / n + reach))


def z_scores(sums: Array, values: Array, age: float | None = None) -> Array:
    """The normal deviate with the tail of the person's t. With an age, against a line in age."""
    with np.errstate(all="ignore"):
        expected, scatter, degrees, leverage = _fitted(sums, age)
        t = (values - expected) / np.sqrt(scatter / degrees * (1 + leverage))
        z = -np.sign(t) * special.ndtri(special.stdtr(degrees, -np.abs(t)).clip(min=1e-300))
        # Rounding leaves a little scatter where there is none.
        return np.where((sums[0] >= _FEWEST) & (scatter > 1e-10 * sums[5]), z, np.nan)


def winsorised(values: Array) -> Array:
    """(person, cell) values, clipped at Tukey's outer fences."""
    if len(values) < _FEWEST:
        return values
    ordered, n = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    places = np.array([np.floor(0.25 * (n - 1)), np.ceil(0.75 * (n - 1))]).astype(int)
    low, high = np.take_along_axis(ordered, places, 0)
    reach = np.where(high > low, _FENCE * (high - low), np.inf)
    return np.asarray(values.clip(low - reach, high + reach))


def rarely_passed(largest: Array, level: float) -> float:
    """What a further person's largest z passes with about this probability.

    The largest of many values follows Gumbel's law. It is fitted to the median and the upper
    quartile, which a few noisy people cannot move. That fit reaches far, and can overshoot what
    only one in twenty of a large group pass.
    """
    middle, upper = np.quantile(largest, [0.5, 0.75], method="weibull")
    at_middle, at_upper, wanted = -np.log(-np.log([0.5, 0.75, 1 - level]))
    scale = max((upper - middle) / (at_upper - at_middle), _LEAST_SCALE)
    seen = np.quantile(largest, 0.95, method="weibull") if len(largest) >= 20 else np.inf
    return float(min(middle + scale * (wanted - at_middle), seen))
