"""Finding bad electrodes with pyprep, and replacing them by MNE's spherical splines."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.data.sites import HEAD_CENTRE_M, Places, positions_of

_MOST_OF_THE_TIME = 0.5
_UNRELATED, _WEAKLY_RELATED = 0.3, 0.7
_LARGE_COMMON, _BRIDGED = 0.8, 0.02


def as_raw(microvolts: Array, sfreq: float, ch_names: Sequence[str], places: Places = ()) -> Any:
    import mne

    positions = dict(zip(ch_names, positions_of(ch_names, places), strict=True))
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"), verbose="error")
    return mne.io.RawArray(microvolts * 1e-6, info, verbose="error")


def find_bad_channels(
    excerpt: Array, sfreq: float, ch_names: Sequence[str], z: float, places: Places = ()
) -> dict[str, str]:
    """Each bad channel of a high-passed (channel, time) excerpt, with the reason."""
    reasons = _by_pyprep(excerpt, sfreq, ch_names, z, places)
    rest = [name for name in ch_names if name not in reasons]
    own = excerpt[np.isin(ch_names, rest)]
    # A large signal that all share relates even noise to the others, and so fools pyprep.
    if len(rest) > 3 and np.median(np.corrcoef(own)) > _LARGE_COMMON:
        reasons |= _by_pyprep(own - np.median(own, axis=0), sfreq, rest, z, places)
    return {name: reasons[name] for name in ch_names if name in reasons}


def _by_pyprep(
    excerpt: Array, sfreq: float, ch_names: Sequence[str], z: float, places: Places
) -> dict[str, str]:
    """Its defaults suit dense caps, and are too strict for 19 electrodes or fewer.

    There, a good one at the rim often has an unusual size, or no close relative for a few seconds.
    So a channel must be unrelated to the others most of the time; or weakly related, and also
    unusual in size or fast noise.
    """
    from pyprep import NoisyChannels

    noisy = NoisyChannels(as_raw(excerpt, sfreq, ch_names, places), do_detrend=False, ransac=False)
    reasons = dict.fromkeys(noisy.bad_by_flat + noisy.bad_by_nan, "flat")
    if len(reasons) > len(ch_names) - 3:
        return reasons
    noisy.find_bad_by_deviation(z)
    noisy.find_bad_by_hfnoise(z)
    noisy.find_bad_by_correlation(1.0, _WEAKLY_RELATED, _MOST_OF_THE_TIME)
    if weak := noisy.bad_by_correlation:
        noisy.find_bad_by_correlation(1.0, _UNRELATED, _MOST_OF_THE_TIME)
    for reason, names in (
        ("flat", noisy.bad_by_dropout),
        ("unusual in size", np.intersect1d(noisy.bad_by_deviation, weak)),
        ("noisy", np.intersect1d(noisy.bad_by_hf_noise, weak)),
        ("unlike every other channel", noisy.bad_by_correlation),
    ):
        reasons = dict.fromkeys(map(str, names), reason) | reasons
    return reasons


def find_bridges(excerpt: Array, ch_names: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs whose electrical distance is a sliver of that between usual nearest neighbours."""
    covariance = np.cov(excerpt)
    distances = np.add.outer(*[np.diagonal(covariance)] * 2) - 2 * covariance
    np.fill_diagonal(distances, np.inf)
    close = np.triu(distances <= _BRIDGED * np.median(distances.min(axis=1)))
    return [(ch_names[a], ch_names[b]) for a, b in zip(*np.nonzero(close), strict=True)]


def interpolation_matrix(ch_names: Sequence[str], bad: Sequence[str], places: Places = ()) -> Array:
    """(channel, channel): what MNE makes of a unit impulse in each channel."""
    impulses = as_raw(1e6 * np.eye(len(ch_names)), 100.0, ch_names, places)
    impulses.info["bads"] = list(bad)
    return np.asarray(impulses.interpolate_bads(origin=HEAD_CENTRE_M, verbose="error").get_data())
