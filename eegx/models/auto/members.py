"""Fitting a ridge regression to each member's features, and adding them up to one model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from eegx.base.arrays import Array
from eegx.base.parallel import thread_map
from eegx.models.auto.pooling import Stretches, averaging
from eegx.models.auto.ridge import PENALTIES, RidgePath
from eegx.models.linear import Linear
from eegx.models.validation import judge

_NEAR_TIE = 0.02
"""Of the error of guessing."""
_LEAST_SPREAD = 1e-4


class Prior(NamedTuple):
    weights: Mapping[str, float]
    """The members that it lacks start from 0."""
    worth: float
    """In observations."""
    least_penalty: float = 0


class Fitted(NamedTuple):
    linear: Linear
    left_out: Array
    """(stretch, class): the margins from the fit without the stretch's unit."""


class Blend(NamedTuple):
    fitted: Fitted
    weights: dict[str, float]
    """Each member's share of the output's swing."""
    scores: dict[str, float]


@dataclass(frozen=True)
class Targets:
    """The classes, coded for a regression in which they weigh alike."""

    stretches: Stretches

    @cached_property
    def values(self) -> Array:
        n_classes = self.stretches.y.max() + 1
        return np.asarray(np.eye(n_classes)[self.stretches.y] - 1 / n_classes)

    @cached_property
    def weights(self) -> Array:
        return _balanced(self.stretches.y)

    @cached_property
    def truth(self) -> Array:
        return self.observed(self.values)

    @cached_property
    def balance(self) -> Array:
        return _balanced(self.truth.argmax(axis=1))

    @cached_property
    def by_unit(self) -> list[Array]:
        units = self.stretches.units
        return list(pd.Series(units).groupby(units).indices.values())

    def observed(self, by_stretch: Array) -> Array:
        return np.asarray(self._averaging @ by_stretch)

    @cached_property
    def _averaging(self) -> Array:
        return np.asarray(averaging(self.stretches.observations).toarray())

    def error(self, by_stretch: Array) -> float:
        return float(self.balance @ np.square(self.observed(by_stretch) - self.truth).sum(axis=1))


def _balanced(y: Array) -> Array:
    return np.asarray(len(y) / (y.max() + 1) / np.bincount(y)[y])


def fit_member(features: Array, targets: Targets, penalties: Array) -> Fitted:
    centre, spread = np.average(features, 0, targets.weights), features.std(axis=0)
    scale = np.where(spread > _LEAST_SPREAD, 1 / spread.clip(min=_LEAST_SPREAD), 0)
    scale /= np.sqrt(np.count_nonzero(scale) or 1)
    path = RidgePath.fit(
        (features - centre) * scale, targets.values, targets.weights, targets.by_unit, penalties
    )
    # Penalties that do about as well are averaged, so that luck does not pick among them.
    errors = np.array([targets.error(one) for one in path.left_out])
    mix = special.softmax(-errors / (_NEAR_TIE * targets.error(0 * targets.values)))
    slopes, intercepts = path.coefficients(mix)
    slopes = slopes * scale[:, None]
    return Fitted(Linear(slopes, intercepts - centre @ slopes), np.tensordot(mix, path.left_out, 1))


def _member_weights(
    outputs: Array, targets: Array, weights: Array, usual: list[float], worth: float
) -> Array:
    """Non-negative least squares on (member, observation, class), drawn towards the prior."""
    roots, prior = np.sqrt(weights / weights.mean())[:, None], np.array(usual)
    scale = np.sqrt(worth * np.square(targets).sum(axis=1).mean())
    design = np.vstack([(outputs * roots).reshape(len(prior), -1).T, scale * np.eye(len(prior))])
    found = optimize.nnls(design, np.append(targets * roots, scale * prior))[0]
    return np.asarray(found / found.sum() if found.any() else prior)


def _lean(left_out: Array, y: Array) -> Array:
    """With many features, a small class's new people fall short of it, whatever its weight.

    That shows in the classes' mean outputs when left out. Among equal classes, it would be noise.
    """
    sizes, means = np.bincount(y), averaging(y) @ left_out
    return np.asarray((1 - sizes.min() / sizes.max()) * means.mean(axis=0))


def fit_blend(
    pooled: Array, stretches: Stretches, members: Mapping[str, Array], prior: Prior
) -> Blend:
    """``members`` list their columns of the (stretch, feature) means."""
    targets, penalties = Targets(stretches), PENALTIES[prior.least_penalty <= PENALTIES]
    fits = thread_map(
        lambda columns: fit_member(pooled[:, columns], targets, penalties), members.values()
    )
    outputs = np.array([targets.observed(one.left_out) for one in fits])
    usual = [prior.weights.get(name, 0) for name in members]
    shares = _member_weights(outputs, targets.truth, targets.balance, usual, prior.worth)
    slopes = np.zeros((pooled.shape[1], outputs.shape[2]))
    for share, columns, one in zip(shares, members.values(), fits, strict=True):
        slopes[columns] += share * one.linear.weights
    left_out = np.tensordot(shares, [one.left_out for one in fits], 1)
    lean = _lean(targets.observed(left_out), targets.truth.argmax(axis=1))
    linear = Linear(slopes, shares @ np.array([one.linear.intercepts for one in fits]) - lean)
    # A member that learned nothing is shrunk to silence, and its coefficient means nothing.
    swings = shares * outputs.std(axis=1).mean(axis=1) + np.finfo(float).tiny
    scores = (judge(targets.truth.argmax(axis=1), one)[0] for one in outputs)
    return Blend(
        Fitted(linear, left_out - lean),
        dict(zip(members, (swings / swings.sum()).tolist(), strict=True)),
        dict(zip(members, scores, strict=True)),
    )
