"""How often the 95% intervals hold a cohort's own value, in small samples of its people."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.cohorts import dataset
from benchmarks.deals import COHORTS, N_DEALS, PAIR, Deal, People, window_table
from benchmarks.timing import RateRow
from eegx.base.arrays import Array
from eegx.evaluation.scores import point_scores, summarise
from eegx.workspace import Workspace

_CLASSES = ["0", "1"]


def differences_cover(people: People, deal: Deal, seed: int) -> dict[str, bool]:
    """People are drawn with replacement, so that the cohort is the population."""
    rng, covers = np.random.default_rng(seed), {}
    dealt = rng.integers(len(people.by_window), size=len(deal.y))
    age = pd.DataFrame({"age": rng.normal(size=len(dealt))[deal.subjects]})
    for cohort in (people.coherence, people.share):
        found = deal.of(cohort, dealt)
        true = deal.effect * np.nanmean(cohort.usable.std(axis=0))
        variances = np.array([deal.spread**2, 1]) * cohort.head.var()
        pooled = np.average(variances, weights=np.array(deal.sizes) - 1)
        for name, one, variance in (
            ("", found, variances.mean()),
            ("adjusted ", replace(found, covariates=age), pooled),
        ):
            d, size = one.overall.difference(*PAIR), true / np.sqrt(variance * (1 + deal.paired))
            covers[f"{cohort.measure}, {name}difference"] = d.low[0] <= true <= d.high[0]
            covers[f"{cohort.measure}, {name}d"] = d.effect_low[0] <= size <= d.effect_high[0]
    return covers


def _outputs(powers: Array, y: Array, lead: float) -> Array:
    """A fixed model that reads occipital alpha, which is higher by ``lead`` in the second class."""
    second = special.expit(powers + lead * (y[:, None] - 0.5)).ravel()
    return np.column_stack([1 - second, second])


def scores_cover(people: People, deal: Deal, seed: int) -> dict[str, bool]:
    alpha = people.by_window[:, :, people.share.ch_names.index("O1")]
    alpha = (alpha - np.median(alpha)) / alpha.std()
    dealt = np.random.default_rng(seed).integers(len(alpha), size=len(deal.y))
    outputs = _outputs(alpha[dealt], deal.y, deal.effect)
    found = summarise(window_table(deal), _CLASSES, outputs, "subject", seed)
    everyone = Deal((len(alpha),) * 2)
    outputs, table = (
        _outputs(np.vstack([alpha] * 2), everyone.y, deal.effect),
        window_table(everyone),
    )
    means = outputs.reshape(len(everyone.y), -1, 2).mean(axis=1)
    covers = {}
    for unit, own, true in (
        ("window", found["window"], point_scores(table, _CLASSES, outputs, False)),
        (
            "person",
            found["recording"],
            point_scores(table.drop_duplicates("recording"), _CLASSES, means, False),
        ),
    ):
        assert own is not None
        scores = dict.fromkeys(("balanced_accuracy", "auroc"), (own["overall"], true["overall"]))
        scores |= dict.fromkeys(
            ("sensitivity", "specificity"), (own["classes"]["0"], true["classes"]["0"])
        )
        for name, (sample, whole) in scores.items():
            low, high = sample[name]["low"], sample[name]["high"]
            covers[f"{name} by {unit}"] = low <= whole[name]["value"] <= high
    return covers


PARTS = [
    (differences_cover, Deal((3, 60), effect=1)),
    (differences_cover, Deal((3, 60), spread=3, effect=1)),
    (differences_cover, Deal((12, 12), effect=1)),
    (differences_cover, Deal((7, 7), paired=True, effect=1)),
    (scores_cover, Deal((3, 60), effect=1)),
    (scores_cover, Deal((3, 60), effect=2.5)),
    (scores_cover, Deal((7, 7), paired=True, effect=2.5)),
]


def run(workspace: Workspace) -> Iterator[RateRow]:
    cohorts = [People.of(dataset(workspace, name).windows) for name in COHORTS]
    for covers, deal in PARTS:
        held = pd.DataFrame(covers(cohorts[s % len(cohorts)], deal, s) for s in range(N_DEALS))
        for what, rate in held.mean().items():
            title = f"{deal}, {deal.effect:g} SD apart, {N_DEALS} samples: {what} is covered"
            yield RateRow(title, rate, 0.92, at_least=True)
