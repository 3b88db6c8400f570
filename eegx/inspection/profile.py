"""What a run must remember of its data to judge a new recording. It holds no name and no trace."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.parallel import thread_map
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.references import reference_matrix
from eegx.data.signatures import matches, signatures
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.bivariate.correlation import pearson
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.geometry import INVARIANT_EDGES_HZ
from eegx.features.measures.pooled import hann_spectra
from eegx.features.spectra import band_variances
from eegx.inspection import structure
from eegx.inspection.perturbation import Filter, frequencies, within

ASPECTS = (
    "overall amplitude",
    "correlation between channels",
    "fall-off with frequency",
    "spectrum",
)
# In natural logarithms. A few similar subjects must not make every new recording an outlier.
_LEAST_SPREAD = (0.6, 0.3, 0.5, 0.35)
_LEAST_LIMIT, _MARGIN = (4.0, 4.0, 3.5, 2.5), 1.5
_INVARIANT_BANDS = {str(span): span for span in itertools.pairwise(INVARIANT_EDGES_HZ)}
_PASSED_HZ = INVARIANT_EDGES_HZ[0], INVARIANT_EDGES_HZ[-1]
_CALM_HZ = (2, 13)
"""Above this, tense muscles can make any head look like noise."""
EDGES = "lowest frequencies, as after a high-pass", "highest frequencies, as after a low-pass"
_EDGES_HZ = ((2, 3), (4, 6)), ((26, 30), (14, 20))
"""Each end of what an invariant model reads, and the part of the spectrum beside it."""
_EDGE_MARGIN_DB, _EMPTY_DB = 5, -30
_USUAL_SHARE, _FEW_CHANNELS = 0.1, 0.15
_WINDOWS_PROFILED, _SAMPLES_PROFILED = 60, 2_000_000


class _Description(NamedTuple):
    aspects: Array
    """In logarithms: a number for each of ``ASPECTS`` but the last, which takes all the rest."""
    pattern: Array
    contrast: float
    relatedness: Array
    edges: Array
    """In decibels against the spectrum beside them."""


class Unlike(NamedTuple):
    aspects: list[str]
    noisy_channels: list[str]
    only_in_gain: bool
    """Its amplitude is far out, which cannot matter to this model."""
    noisy_as_usual: list[str]
    """Noisy channels, where the training recordings, and so the score, often had some too."""


def _edges(samples: Array, sfreq: float) -> Array:
    """A filter that empties a few steps moves a model far, and its whole band little."""
    freqs, spectra = hann_spectra(samples, sfreq)
    levels = 10 * np.log10(np.median(np.abs(spectra) ** 2, axis=(0, 1)) + 1e-30)
    parts = ([levels[within(freqs, span)] for span in pair] for pair in _EDGES_HZ)
    found = [edge.mean() - near.mean() if edge.size and near.size else 0 for edge, near in parts]
    return np.maximum(found, _EMPTY_DB)


def _describe(windows: Windows, recipe: Recipe | None, invariant: bool) -> _Description:
    most = int(
        np.clip(_SAMPLES_PROFILED // (windows.shape[1] * windows.n_times), 2, _WINDOWS_PROFILED)
    )
    samples = windows[:: 1 + (len(windows) - 1) // most].to_array().astype(float)
    edges = _edges(samples, windows.sfreq) if invariant else np.zeros(len(EDGES))
    passed, calm = (
        Filter("", within(frequencies(windows), span))(samples) for span in (_PASSED_HZ, _CALM_HZ)
    )
    samples, bands = (passed, _INVARIANT_BANDS) if invariant else (samples, BANDS)
    variances = band_variances(samples.reshape(-1, windows.n_times), windows.sfreq, bands)
    typical = np.median(variances.reshape(len(samples), -1), axis=0)
    powers = np.log(typical + (1e-6 * typical.mean() + 1e-30 if invariant else 1e-6))
    pairs = np.nan_to_num(pearson(samples, all_pairs(samples.shape[1]))).mean(axis=0)
    coupling = np.log(np.abs(pairs).mean() + 0.01) if len(pairs) else 0.0
    by_channel = powers.reshape(-1, len(bands))
    by_band = by_channel.mean(axis=0)
    fall_off = by_band[:2].mean() - by_band[-2:].mean()
    reference = None
    if recipe:
        reference = reference_matrix(recipe.reference, recipe.source_channels, recipe.ch_names)
    return _Description(
        np.concatenate([[np.median(powers), coupling, fall_off], powers - np.median(powers)]),
        structure.correlation_pattern(calm if invariant else samples, reference),
        structure.spectral_contrast(by_channel),
        structure.relatedness(calm),
        edges,
    )


def _distances(own: Array, centre: Array, spread: Array) -> Array:
    """In standard deviations, for each of ``ASPECTS``."""
    n = len(ASPECTS) - 1
    scores = (own - centre) / np.maximum(
        spread, np.pad(_LEAST_SPREAD, (0, len(own) - n - 1), "edge")
    )
    return np.append(np.abs(scores[:n]), np.sqrt(np.mean(scores[n:] ** 2)))


@dataclass(frozen=True)
class TrainingProfile:
    centre: Array
    spread: Array
    limits: Array
    fingerprints: list[str]
    """Hashes that tell a training recording when it is seen again."""
    pattern: Array
    """The mean pattern of correlation."""
    least_structure: Array
    least_relatedness: Array
    invariant: bool
    """Whether the model ignores the equipment, so that this looks only at what is left."""
    peaks: Array
    """(peak, 3): the recordings' signatures, each after its place among their sorted names."""
    warnings: list[str]
    """For every result."""
    noisy_share: float = 0.0
    """Of the training recordings, those with a channel under its ``least_relatedness``."""
    least_edges: list[float] = field(default_factory=lambda: [_EMPTY_DB] * len(EDGES))

    def recognise(self, found: Sequence[Array]) -> dict[int, int]:
        """For each signature that is a training recording's, that recording's place."""
        if not len(self.peaks) or not found:
            return {}
        places, firsts = np.unique(self.peaks[:, 0], return_index=True)
        known = np.split(self.peaks[:, 1:], firsts[1:])
        return {one.first: int(places[one.second]) for one in matches(found, known)}

    def compare(self, windows: Windows, recipe: Recipe | None = None) -> Unlike:
        """In what a recording is out of the training recordings' distribution."""
        own = _describe(windows, recipe, self.invariant)
        far = _distances(own.aspects, self.centre, self.spread) > self.limits
        harmless = bool(self.invariant and far[0])
        far[0] &= not harmless
        found = list(itertools.compress(ASPECTS, far))
        found += itertools.compress(EDGES, own.edges < self.least_edges)
        if not found:
            held = structure.likeness(own.pattern, self.pattern), own.contrast
            found += itertools.compress(structure.STRUCTURES, np.less(held, self.least_structure))
        noisy = list(itertools.compress(windows.ch_names, own.relatedness < self.least_relatedness))
        if self.noisy_share > _USUAL_SHARE and len(noisy) <= _FEW_CHANNELS * len(own.relatedness):
            return Unlike(found, [], harmless, noisy)
        return Unlike(found, noisy, harmless, [])


def make_profile(
    windows: Windows,
    fingerprints: Sequence[str],
    recipe: Recipe | None = None,
    invariant: bool = False,
) -> TrainingProfile:
    groups = windows.table.groupby(["label", "subject", "recording"]).indices
    subjects = pd.factorize(np.array([subject for _, subject, _ in groups]))[0]
    described = thread_map(
        lambda rows: _describe(windows[rows], recipe, invariant), groups.values()
    )
    profiles, patterns, contrasts, related, edges = map(np.array, zip(*described, strict=True))
    units = subjects if subjects.max() > 0 else np.arange(len(subjects))
    held_out = [
        _distances(own, others.mean(axis=0), others.std(axis=0))
        for own, unit in zip(profiles, units, strict=True)
        for others in [profiles[units != unit]]
    ]
    # As in a prediction interval, the centre of a few people is itself uncertain.
    least = np.multiply(_LEAST_LIMIT, np.sqrt(1 + 1 / (subjects.max() + 1)))
    # Nearly the largest: one bad training recording must not let anything through.
    limits = np.maximum(least, _MARGIN * np.quantile(held_out, 0.9, axis=0))
    known = sorted({*fingerprints, *(shard.key for shard in windows.shards)})
    least_related = structure.least_relatedness(related)
    return TrainingProfile(
        profiles.mean(axis=0),
        profiles.std(axis=0),
        limits,
        known,
        patterns.mean(axis=0),
        structure.least_structure(patterns, contrasts.tolist(), units),
        least_related,
        invariant,
        peaks_of(windows),
        [],
        float((related < least_related).any(axis=1).mean()),
        (np.quantile(edges, 0.05, axis=0) - _EDGE_MARGIN_DB).tolist(),
    )


def peaks_of(windows: Windows) -> Array:
    found = enumerate(signatures(windows).values())
    return np.vstack([np.insert(one, 0, place, axis=1) for place, one in found])
