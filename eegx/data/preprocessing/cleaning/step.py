"""The step that cleans. It learns one matrix from an excerpt, and applies it to every window."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.files import content_key, plain
from eegx.base.parallel import beside_the_gil
from eegx.base.text import comma_joined, duration, listing
from eegx.data.channels import standard_name
from eegx.data.io.labels.events import artefact_marks
from eegx.data.preprocessing.cleaning.channels import (
    find_bad_channels,
    find_bridges,
    interpolation_matrix,
)
from eegx.data.preprocessing.cleaning.components import Decomposition, decompose
from eegx.data.preprocessing.cleaning.record import Cleaned
from eegx.data.preprocessing.overruling import OverruleError
from eegx.data.preprocessing.recipe import Cleaning, Recipe
from eegx.data.preprocessing.references import apply_matrix
from eegx.data.preprocessing.step import Step, Work
from eegx.data.recording import Recording, Stretch
from eegx.data.sites import Places, positions_of

LONGEST_S = 2 * 3600
FEWEST_CHANNELS, FEWEST_S = 8, 20
_EXCERPT_S, _BLOCK_S, _SHORTEST_BLOCK_S = 240, 30, 4
_FEWEST_GOOD = 4
_HIGHEST_RATE_HZ, _BAND_HZ = 256, (1.0, 100.0)
_FOR_SLOW_FILES_HZ = 128
"""ICLabel fails under 100 Hz."""


def check_length(recording: Recording, recipe: Recipe) -> None:
    """One decomposition cannot stand for hours, in which electrodes loosen and dry."""
    start, stop = recipe.crop_s or (0, np.inf)
    seconds = min(recording.duration_s, stop - start)
    if recipe.cleaning and recipe.cleaning.is_spatial and seconds > LONGEST_S:
        raise EegxError(
            f"It lasts {duration(seconds)}, and bad channels and ICA are fitted to at most "
            f"{duration(LONGEST_S)}, as electrodes change over time. Crop it (--crop), or leave "
            "those two steps out (--clean-without channels,ica)."
        )


def _unmarked(work: Work) -> list[Stretch]:
    """What the file marks as bad would make good electrodes look bad, and take up components."""
    recording, parts = work.recording, []
    marks = sorted(artefact_marks(recording, recording.read_events()))
    for start, stop, onset_s in work.placement.stretches:
        since = start
        for mark in marks:
            times = np.array([mark.onset_s, mark.onset_s + mark.duration_s]) - onset_s
            first, last = (start + times * recording.sfreq).round().astype(int).clip(start, stop)
            if last > first:
                parts.append(Stretch(since, first, onset_s))
                since = max(since, last)
        parts.append(Stretch(since, stop, onset_s))
    return parts


def _blocks(stretches: Sequence[Stretch], sfreq: float) -> list[slice]:
    """The whole recording or, of a long one, evenly spaced parts."""
    blocks = [
        slice(edges[n], edges[n + 1])
        for start, stop, _ in stretches
        if stop - start >= _SHORTEST_BLOCK_S * sfreq
        for parts in [max(1, round((stop - start) / (_BLOCK_S * sfreq)))]
        for edges in [np.linspace(start, stop, parts + 1).astype(int)]
        for n in range(parts)
    ]
    seconds = sum(block.stop - block.start for block in blocks) / sfreq
    n_taken = min(len(blocks), round(len(blocks) * _EXCERPT_S / max(seconds, 1)))
    return [blocks[n] for n in np.linspace(0, len(blocks) - 1, n_taken).round().astype(int)]


def _excerpt(work: Work, blocks: Sequence[slice]) -> tuple[Array, float]:
    """(channel, time) in ICLabel's band, and its rate, which must be a whole number."""
    from scipy import signal

    recording, notch = work.recording, work.recipe.notch_hz
    sfreq = min(int(recording.sfreq), _HIGHEST_RATE_HZ)
    sfreq = sfreq if sfreq >= _BAND_HZ[1] else _FOR_SLOW_FILES_HZ
    ratio = Fraction(sfreq / recording.sfreq).limit_denominator(1000).as_integer_ratio()
    filters = [signal.butter(4, _BAND_HZ[0], "highpass", fs=sfreq, output="sos")]
    if sfreq > 2.1 * _BAND_HZ[1]:
        filters.append(signal.butter(4, _BAND_HZ[1], fs=sfreq, output="sos"))
    if notch and notch < sfreq / 2 - 1:
        filters.append(signal.tf2sos(*signal.iirnotch(notch, 30, sfreq)))

    def filtered(piece: Array) -> Array:
        piece = signal.resample_poly(piece - piece[0], *ratio, padtype="line")
        return np.asarray(signal.sosfiltfilt(np.vstack(filters), piece, padlen=2 * sfreq))

    channels = map(recording.read_channel, range(len(recording.ch_names)))
    return np.array([np.hstack([filtered(x[b]) for b in blocks]) for x in channels]), float(sfreq)


def _why_not(ch_names: Sequence[str], places: Places, seconds: float) -> str | None:
    if any("-" in name and standard_name(name) for name in ch_names):
        return "the channels are bipolar"
    if not np.isfinite(positions_of(ch_names, places)).all():
        return "some channels have no known place on the head"
    if len(ch_names) < FEWEST_CHANNELS:
        return f"they need {FEWEST_CHANNELS} channels or more"
    if seconds < FEWEST_S:
        return f"they need {FEWEST_S} s or more, in pieces of at least {_SHORTEST_BLOCK_S} s"
    return None


def _apply(work: Work) -> None:
    settings, names = work.recipe.cleaning, work.recording.ch_names
    if not (settings and settings.is_spatial):
        return
    check_length(work.recording, work.recipe)
    blocks = _blocks(_unmarked(work), work.recording.sfreq)
    seconds = sum(block.stop - block.start for block in blocks) / work.recording.sfreq
    if why := _why_not(names, work.recipe.places, seconds):
        work.notes.append(f"Bad channels and ICA were skipped: {why}.")
        return
    excerpt, sfreq = _excerpt(work, blocks)
    bad = _bad_channels(work, excerpt, sfreq, settings)
    good = [row for row, name in enumerate(names) if name not in bad]
    if bridged := find_bridges(excerpt[good], [names[row] for row in good]):
        work.notes.append(
            f"Bridged, as by gel, or copies of each other: {'; '.join(map(listing, bridged))}. "
            "Their coupling is not the brain's. Mark one of each as bad to interpolate it."
        )
    cleaned, matrix = Cleaned(bad), np.eye(len(names))
    if "ica" in settings.steps and len(good) >= FEWEST_CHANNELS - 2:
        channels, before = [names[row] for row in good], work.earlier and work.earlier.cleaned
        key = content_key(*(given := (excerpt[good], sfreq, channels, work.recipe.places)))
        if before and before.decomposition and before.key == key:
            found = before.decomposition
        else:
            found = beside_the_gil(decompose, *given)
            _renumber(work, found, channels)
        cleaned = Cleaned(bad, _removed(work, found, settings), found, key)
        matrix[np.ix_(good, good)] = found.without(cleaned.removed)
    if bad:
        matrix = interpolation_matrix(names, list(bad), work.recipe.places) @ matrix
    work.cleaned = cleaned
    work.uncleaned = work.samples.clip(-6e4, 6e4).astype(np.float16)
    apply_matrix(matrix, work.samples)
    work.faults[:, np.isin(names, list(bad))] = False
    work.swings = np.ptp(work.samples, axis=2)


def _bad_channels(work: Work, excerpt: Array, sfreq: float, settings: Cleaning) -> dict[str, str]:
    names, overrule, bad = work.recording.ch_names, work.overrule, {}
    if "channels" in settings.steps:
        faulty = work.faults.any(axis=2).mean(axis=0) > 0.5
        bad = find_bad_channels(excerpt, sfreq, names, settings.channel_z, work.recipe.places)
        bad |= dict.fromkeys(np.array(names)[faulty].tolist(), "flat or clipped")
        bad |= dict.fromkeys(work.recording.bads, "marked in the file")
    references = work.zero_reference, work.recipe.zero_reference
    bad = {name: why for name, why in bad.items() if name not in references}
    unforeseen = bad.keys() - {*overrule.bad, *overrule.good}
    bad = dict.fromkeys(overrule.bad, "marked by the user") | bad
    bad = {name: bad[name] for name in names if name in bad and name not in overrule.good}
    if len(bad) > len(names) - _FEWEST_GOOD and bad.keys() & set(overrule.bad):
        raise OverruleError(
            f"With {listing(bad, 20)} bad, under {_FEWEST_GOOD} channels are left to interpolate "
            "from. Keep more channels, or leave the recording out (use=no)."
        )
    if len(unforeseen) > (
        len(names) - _FEWEST_GOOD if overrule.use else settings.most_bad * len(names)
    ):
        raise EegxError(
            f"It has too many bad channels to interpolate: {listing(bad, 20)}, which is over "
            f"{settings.most_bad:.0%} of them."
        )
    return bad


def _renumber(work: Work, found: Decomposition, channels: list[str]) -> None:
    """Other channels or samples give other components, so decisions follow the maps."""
    decided = work.overrule
    if not (work.earlier and (decided.remove or decided.keep)):
        return
    new = work.earlier.counterparts(found, channels)
    if lost := [number for number in decided.remove if number not in new]:
        work.notes.append(
            f"It was decomposed anew, and no component is like number {listing(lost)} of before, "
            "which you had removed. Look at its components again."
        )
    work.overrule = decided.model_copy(
        update={
            key: tuple(new[number] for number in getattr(decided, key) if number in new)
            for key in ("remove", "keep")
        }
    )


def _removed(work: Work, found: Decomposition, settings: Cleaning) -> list[int]:
    """The user counts components from 1."""
    keep, remove = ({n - 1 for n in own} for own in (work.overrule.keep, work.overrule.remove))
    if max(keep | remove, default=0) >= len(found.kinds):
        raise OverruleError(f"It has {len(found.kinds)} components. Overrule one of those.")
    return sorted({*found.artefacts(settings.ica_threshold), *remove} - keep)


def _describe(recipe: Recipe) -> str:
    if not (settings := recipe.cleaning):
        return ""
    said = []
    if "channels" in settings.steps:
        said.append(
            "In each recording, channels that were flat, or unrelated to the others, or weakly "
            f"related and over {settings.channel_z:g} robust standard deviations out in amplitude "
            "or fast noise (pyprep), were interpolated by spherical splines. A recording with over "
            f"{settings.most_bad:.0%} of such channels was left out."
        )
    if "ica" in settings.steps:
        said.append(
            "Each recording was decomposed by extended Picard ICA, fitted on an average-referenced "
            "copy from 1 to at most 100 Hz. Components that ICLabel called eye, muscle, heart, "
            f"mains or channel noise with a probability of {settings.ica_threshold:g} or more were "
            "removed."
        )
    return " ".join(said)


def _options(recipe: Recipe) -> list[object]:
    if not (settings := recipe.cleaning):
        return []
    words: list[object] = ["--clean"]
    if without := [step for step in Cleaning().steps if step not in settings.steps]:
        words += ["--clean-without", comma_joined(without)]
    for key, value in plain(settings).items():
        if key != "steps" and value != getattr(Cleaning(), key):
            words += [f"--{key.replace('_', '-')}", value]
    return words


CLEANING = Step(_apply, _describe, _options)
