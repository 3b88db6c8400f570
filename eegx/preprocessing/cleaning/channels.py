"""Finding bad electrodes with pyprep, and replacing them by MNE's spherical splines."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.data.sites import HEAD_CENTRE_M, Places, positions_of

_MOST_OF_THE_TIME = 0.5
_UNRELATED, _WEAKLY_RELATED = 0.3, 0.7


def as_raw(microvolts: Array, sfreq: float, ch_names: Sequence[str], places: Places = ()) -> Any:
    import mne

    positions = dict(zip(ch_names, positions_of(ch_names, places), strict=True))
    info = mne.create_info(list(ch_names), sfreq, "eeg")
    info.set_montage(mne.channels.make_dig_montage(positions, coord_frame="head"), verbose="error")
    return mne.io.RawArray(microvolts * 1e-6, info, verbose="error")


def find_bad_channels(
    excerpt: Array, sfreq: float, ch_names: Sequence[str], z: float, places: Places = ()
) -> dict[str, str]:
    """Each bad channel of a high-passed (channel, time) excerpt, with the reason.

    pyprep's defaults suit dense caps. With 19 electrodes or fewer, a good one at the rim often has
    an unusual size, or no close relative for a few seconds. So a channel must be unrelated to the
    others most of the time; or weakly related, and also unusual in size or fast noise.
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
    return {name: reasons[name] for name in ch_names if name in reasons}


def interpolation_matrix(ch_names: Sequence[str], bad: Sequence[str], places: Places = ()) -> Array:
    """(channel, channel): what MNE makes of a unit impulse in each channel."""
    impulses = as_raw(1e6 * np.eye(len(ch_names)), 100.0, ch_names, places)
    impulses.info["bads"] = list(bad)
    return np.asarray(impulses.interpolate_bads(origin=HEAD_CENTRE_M, verbose="error").get_data())
