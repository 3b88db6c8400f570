"""Why this recording: Shapley values of its bands and regions, on the signal itself."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent
from eegx.evaluation.metrics import log_odds
from eegx.features.bands import BANDS
from eegx.features.measures import timed
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.controls import checked, recoupling
from eegx.inspection.exploring.traits import steps_of, without_gain
from eegx.inspection.perturbation import Along, within
from eegx.stats.shapley import Shares, shapley

AMPLITUDE = "overall amplitude"
_MOST_COALITIONS, _MOST_FOR_THE_REST, _LARGE, _RIDGE = 180, 28, 0.3, 0.02
_N_LEADING = 6


@dataclass(frozen=True)
class Contributions:
    """Log-odds of the class called: ``baseline``, ``cells`` and ``rest`` add up to ``total``.

    Attributes
    ----------
    against : str
        The class whose levels stand in for a cell that is absent.
    baseline : float
        The score of its median held-out recording.
    cells : pandas.DataFrame
        band, region, value, its standard error, and the decibels by which the recording's level
        lies above that class's. The largest come first. For trials, a band may be a moment such
        as '300-400ms', with its microvolts. ``is_uneven`` marks a leading cell that counts for
        how its electrodes differ from each other, and not for their common level.
    rest : float
        What is left when every level is that class's.
    parts_of_rest : dict
        Where that is large: what each band's coupling, and the overall amplitude, explain of it.
    """

    against: str
    baseline: float
    cells: pd.DataFrame
    rest: float
    total: float
    parts_of_rest: dict[str, float]


def in_band(case: Case, band: str) -> Array:
    """Of the judged windows."""
    kept = Along(band, case.windows, lambda freqs, spectra: spectra * within(freqs, BANDS[band]))
    return np.asarray(kept(case.samples)[case.rows])


def _shares(
    case: Case, start: Array, steps: Array, most: int, progress: Progress, gain: float = 1
) -> Shares:
    """An absent player adds its step to ``start``. With a ``gain``, one more player scales all."""

    def worth(present: Array) -> Array:
        variants = start + np.tensordot((~present[:, : len(steps)]).astype("f4"), steps, 1)
        if present.shape[1] > len(steps):
            variants *= np.where(present[:, -1], 1, gain).astype("f4")[:, None, None, None]
        return case.log_odds(case.scores(case.referencing(variants)))

    return shapley(worth, len(steps) + (gain != 1), most, case.run.seed, progress)


def contributions(whole: Case, against: str, progress: Progress = silent) -> Contributions:
    checked(whole, {})
    case, run, k = whole.sample(), whole.run, whole.run.classes.index(against)
    gaps = without_gain(case.gaps(against))
    if case.moments and "delta" in case.bands:
        gaps[0] = 0  # An evoked response is mostly delta, and is counted by its moments.
    gains = (10 ** (gaps / 20)).astype("f4")[:, :, None]
    by_band = {band: in_band(case, band) for band in case.bands}
    parts = [by_band[band] * (gain - 1) for band, gain in zip(case.bands, gains, strict=True)]
    own, excess = case.samples[case.rows], -gaps
    if case.moments:
        lacking = case.amplitude_gaps(against)
        for moment, row in zip(case.moments, lacking, strict=True):
            step = np.outer(row, timed.during(case.windows.times, timed.span_of([moment])))
            parts.append(np.broadcast_to(step.astype("f4"), own.shape))
        excess = np.vstack([excess, -lacking])
    steps = np.array([part * inside[:, None] for part in parts for inside in case.regions.values()])
    shares = _shares(case, own, steps, _MOST_COALITIONS, progress)
    cells = pd.DataFrame(
        itertools.product([*case.bands, *case.moments], case.regions), columns=["band", "region"]
    )
    cells["value"], cells["error"] = shares
    sizes = pd.Series([row[inside].mean() for row in excess for inside in case.regions.values()])
    cells["decibels"] = sizes.where(cells.band.isin(case.bands))
    if case.moments:
        cells["microvolts"] = sizes.where(cells.decibels.isna())
    baseline = float(np.median(case.log_odds(run.calibration.scores[run.calibration.y == k])))
    total = float(case.log_odds(whole.by_window.mean(axis=0)))
    rest, split = total - baseline - float(shares.values.sum()), {}
    if abs(rest) > _LARGE * max(abs(total - baseline), 1):
        split = _split_the_rest(case, against, own + steps.sum(axis=0), gains)
    order = np.argsort(-np.abs(shares.values), kind="stable")
    order = order[(cells.band[order] != "delta") | (not case.moments)]
    leading = order[cells.decibels[order].notna()][:_N_LEADING]
    cells["is_uneven"] = False
    cells.loc[leading, "is_uneven"] = _are_uneven(case, cells.loc[leading], steps[leading], by_band)
    return Contributions(
        against, baseline, cells.iloc[order].reset_index(drop=True), rest, total, split
    )


def _are_uneven(case: Case, cells: pd.DataFrame, steps: Array, by_band: dict[str, Array]) -> Array:
    """Whether moving a region as one, as a what-if does, has under half of its step's effect."""
    even = [
        by_band[cell.band] * case.regions[cell.region][:, None] * (gain - 1)
        for cell, gain in zip(cells.itertuples(), 10 ** (-cells.decibels / 20), strict=True)
    ]
    own = case.samples[case.rows]
    variants = own + np.array([0 * own, *steps, *even], "f4")
    odds = log_odds(case.scores(case.referencing(variants)))[:, case.called]
    by_step, as_one = (odds[1:] - odds[0]).reshape(2, -1)
    return np.asarray(as_one * by_step < 0.5 * by_step**2)


def _split_the_rest(case: Case, against: str, levelled: Array, gains: Array) -> dict[str, float]:
    """A band's coupling is absent when all its pairs have the other class's."""
    steps, everyone = {}, np.arange(len(case.run.ch_names))
    if case.people and len(case.traits.cross) and len(everyone) > 1:
        usual = case.people.coherency[case.run.classes.index(against)]
        for band, gain in zip(case.bands, gains, strict=True):
            change = recoupling(case, band, everyone, usual[steps_of(band)], _RIDGE)
            steps[band] = gain * (change(case.samples) - case.samples)[case.rows]
    gain = 10 ** (float(np.median(case.gaps(against))) / 20)
    stacked = np.reshape(list(steps.values()), (-1, *levelled.shape)).astype("f4")
    shares = _shares(case, levelled, stacked, _MOST_FOR_THE_REST, silent, gain)
    return dict(zip([*steps, AMPLITUDE], shares.values.tolist(), strict=False))
