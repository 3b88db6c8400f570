"""Covariates, second factors, scores and clusters, on null and planted cohorts; and their speed."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.cohorts import dataset
from benchmarks.timing import RateRow, Row, seconds_for
from eegx.base.arrays import Array
from eegx.data.sites import EMOTIV_SITES, positions_of
from eegx.explain.comparison import designs, extended
from eegx.features.bivariate.pairs import all_pairs
from eegx.inspection.comparison.result import Comparison
from eegx.workspace import Workspace

PAIR = (0, 1)
_N_NULL, _N_PLANTED, _N_FREQS = 500, 50, 8
_SITES = EMOTIV_SITES


def comparison(values: Array, labels: Array, subjects: Array, measure: str = "power") -> Comparison:
    """Of values that are measured already: (observation, cell), ordered by subject and class."""
    groups = pd.DataFrame({"subject": subjects.astype(str), "label": labels.astype(str)})
    return Comparison(
        *(measure, "alpha", (8, 12), 1.0, sorted(groups.label.unique()), list(_SITES)),
        positions=positions_of(_SITES),
        groups=groups.assign(n_windows=10),
        paired=bool(groups.subject.duplicated().any()),
        n_left_out=0,
        n_without_peak=0,
        values={measure: values},
        floors={},
    )


def fires(paired: bool, effect: float, seed: int) -> dict[str, bool]:
    """The smaller class, and the smaller level of the second factor, vary twice as much.

    Age has a strong effect and, unpaired, differs between the classes.
    """
    rng = np.random.default_rng(seed)
    subjects = np.arange(24).repeat(2) if paired else np.arange(48)
    y = np.arange(48) % 2 if paired else (np.arange(48) >= 30).astype(int)
    level = subjects % 3 == 0
    age = rng.normal(size=48)[subjects] + (0 if paired else y)
    score = rng.normal(size=48)[subjects]
    xyz = positions_of(_SITES)
    blur = np.exp(-np.linalg.norm(xyz[:, None] - xyz, axis=2) / 0.04)

    def noise(*shape: int) -> Array:
        own = np.tensordot(rng.normal(size=(48, *shape, len(blur))), blur, 1)
        return np.asarray((own.T * (1 + y) * (1 + level)).T)

    def of(values: Array, rows: Array | slice = slice(None), measure: str = "power") -> Comparison:
        return comparison(values[rows], y[rows], subjects[rows], measure)

    plain, shift = noise(), effect * y[:, None]
    adjusted = replace(
        of(plain + 3 * age[:, None] + shift),
        adjusted_for=["age"],
        covariates=pd.DataFrame({"age": age}),
    )
    crossed = plain + 2 * y[:, None] + 2 * shift * level[:, None]
    two_way = replace(
        of(crossed), by="sex", levels={"f": of(crossed, level), "m": of(crossed, ~level)}
    )
    scored = plain + 2 * y[:, None] + effect * (score * (y if paired else 1))[:, None] / 1.5
    spectra = noise(_N_FREQS).swapaxes(1, 2) + shift[..., None]
    edges = noise()[:, all_pairs(len(_SITES))].sum(axis=2) + rng.normal(size=(48, 91)) + 2 * shift

    def cluster(found: Comparison) -> float:
        return min((one.p for one in extended.find_extended(found, PAIR)), default=1)

    p = {
        "adjusted, whole head": adjusted.overall.p[0],
        "adjusted, any electrode by FDR": adjusted.cells.q.min(),
        "adjusted, any electrode by permutation": adjusted.cells.p_max.min(),
        "adjusted, any cluster": cluster(adjusted),
        "interaction": designs.interaction(two_way, PAIR).p,
        "correlation": designs.correlation(
            replace(of(scored), against="score", scores=score), PAIR
        ).p,
        "any cluster of electrodes and frequencies": cluster(
            replace(of(plain), spectra=spectra, freqs=np.arange(_N_FREQS))
        ),
        "any network": cluster(of(edges, measure="coh")),
    }
    return {name: bool(value <= 0.05) for name, value in p.items()}


def rates(workspace: Workspace) -> Iterator[RateRow]:
    for paired, (effect, n) in itertools.product((True, False), ((0, _N_NULL), (3, _N_PLANTED))):
        fired = Parallel(n_jobs=-1)(delayed(fires)(paired, effect, seed) for seed in range(n))
        cohorts = f"{'Paired' if paired else 'Unpaired'}, {n} {'planted' if effect else 'null'}"
        for test, rate in pd.DataFrame(fired).mean().items():
            yield RateRow(
                f"{cohorts}: {test}", rate, 0.8 if effect else 0.07, at_least=bool(effect)
            )


def against_specparam(freqs: Array, densities: Array) -> tuple[Array, Array]:
    """(spectrum, 2) slopes and alpha peaks: eegx's, and specparam's."""
    from fooof import FOOOF

    from eegx.features.measures import spectral

    theirs = []
    for density in densities:
        model = FOOOF((1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False)
        model.fit(freqs[1:], density[1:], list(spectral.APERIODIC_HZ))
        peaks = [(height, at) for at, height, _ in model.peak_params_ if 7 <= at <= 13]
        theirs.append((-model.aperiodic_params_[1], max(peaks, default=(0, np.nan))[1]))
    slopes = spectral.aperiodic_slope(freqs, densities, spectral.APERIODIC_HZ)
    return np.column_stack([slopes, spectral.peak_frequency(freqs, densities, (7, 13))]), np.array(
        theirs
    )


def peers(workspace: Workspace) -> Iterator[RateRow]:
    for name in ("eyes", "depression", "epilepsy, eyes", "adhd", "arithmetic"):
        stored = dataset(workspace, name)
        freqs, spectra = stored.spectra
        own = spectra[:, [stored.ch_names.index(site) for site in ("O1", "F3")]].reshape(
            -1, len(freqs)
        )
        own = own[np.isfinite(own).all(axis=1)].astype(float)
        ours, theirs = against_specparam(freqs, own[:: 1 + len(own) // 120])
        slope, peak = (gaps[np.isfinite(gaps)] for gaps in np.abs(ours - theirs).T)
        for what, gaps, unit, margin in (("slopes", slope, "", 0.1), ("peaks", peak, " Hz", 0.25)):
            spread = "median {:.2f}, 90% within {:.2f}".format(*np.quantile(gaps, [0.5, 0.9]))
            title = f"{name}: {what} within {margin}{unit} of specparam's ({spread})"
            yield RateRow(title, float(np.mean(gaps <= margin)), 0.5, at_least=True)


def speed(workspace: Workspace) -> Iterator[Row]:
    stored = dataset(workspace, "epilepsy, eyes")
    for what, band, goal in (
        ("with its references and permutations", "alpha", 5),
        ("in another band", "theta", 1),
    ):
        seconds = seconds_for(lambda band=band: stored.analysis("comparison", band=band).findings)  # type: ignore[misc]
        yield Row(f"Comparing the epilepsy cohort's eye states, {what}", seconds, goal=goal)


def run(workspace: Workspace) -> Iterator[Row | RateRow]:
    yield from speed(workspace)
    yield from peers(workspace)
    yield from rates(workspace)
