"""How much say each member of an ensemble gets."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from eegx.base.arrays import Array
from eegx.models.validation import fit_sharpness

# Weights fitted on a handful of people did worse than equal ones, so they are trusted by degrees.
_UNITS_FOR_HALF_TRUST = 15


@dataclass(frozen=True)
class Blend:
    weights: Array
    """Each member's say, summing to 1."""
    factors: Array
    """What multiplies each member's margins."""

    def probabilities(self, margins: Array) -> Array:
        """From (member, ..., class) margins."""
        return np.asarray(special.softmax(np.tensordot(self.factors, margins, 1), axis=-1))


def fit_blend(margins: Array, y: Array, n_units: int) -> Blend:
    """From (member, window, class) margins on windows that the members had not seen.

    Each member's margins are brought to one size first, so that a timid one is not outvoted.
    """
    sizes = np.maximum(np.sqrt(np.square(margins).mean(axis=(1, 2))), 1e-9)
    even, n_members = margins / sizes[:, None, None], len(margins)
    truth, balance = np.eye(margins.shape[2])[y], 1 / np.bincount(y)[y, None]

    def loss(weights: Array) -> tuple[float, Array]:
        logs = special.log_softmax(np.tensordot(weights, even, 1), axis=1)
        slope = np.tensordot(even, balance * (np.exp(logs) - truth), 2)
        return -float((balance * truth * logs).sum()), slope

    equal = np.full(n_members, 1 / n_members)
    fitted = optimize.minimize(loss, equal, jac=True, bounds=[(0, 20)] * n_members).x
    trust = n_units / (n_units + _UNITS_FOR_HALF_TRUST) if fitted.any() else 0
    weights = (1 - trust) * equal + trust * fitted / (fitted.sum() or 1)
    return Blend(weights, weights / sizes * fit_sharpness(np.tensordot(weights, even, 1), y))
