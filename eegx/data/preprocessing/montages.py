"""The channels that each reference needs, and those that it gives."""

import itertools
from collections.abc import Sequence

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.sites import site_positions

REFERENCES = {
    "recorded": "as recorded",
    "average": "average of the channels",
    "laplacian": "surface Laplacian",
    "bipolar": "16-channel bipolar chain",
}
_CHAINS = ("Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
BIPOLAR_CHAIN = tuple(
    "-".join(pair) for chain in _CHAINS for pair in itertools.pairwise(chain.split())
)
_FEWEST_FOR_LAPLACIAN = 10
FEWEST_AVERAGED = 8
"""The average of fewer channels holds much of each one's own activity."""


def _bipolar(names: Sequence[str]) -> list[str]:
    return [name for name in names if "-" in name and set(name.split("-")) <= set(site_positions())]


def usual_reference(channels: Sequence[str]) -> str:
    """The average removes the recorded reference exactly, where the channels share one."""
    return "average" if len(channels) >= FEWEST_AVERAGED and not _bipolar(channels) else "recorded"


def derived_names(
    reference: str, channels: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The channels that a reference needs, and those that it gives."""
    names = tuple(channels)
    if reference == "recorded":
        return names, names
    if reference == "bipolar":
        if set(BIPOLAR_CHAIN) <= set(names):
            return BIPOLAR_CHAIN, BIPOLAR_CHAIN
        sites = tuple(dict.fromkeys(" ".join(_CHAINS).split()))
        if missing := [site for site in sites if site not in names]:
            raise EegxError(
                f"The bipolar chain needs {listing(missing, 16)}, which these recordings lack. "
                "Choose another reference."
            )
        return sites, BIPOLAR_CHAIN
    if pairs := _bipolar(names):
        raise EegxError(
            f"{listing(pairs, 3)}: bipolar channels share no reference to replace. Keep the "
            "reference as recorded."
        )
    if reference == "average" and len(names) < 3:
        raise EegxError(
            "An average reference needs three channels or more. Keep the reference as recorded."
        )
    if reference == "laplacian" and (
        len(names) < _FEWEST_FOR_LAPLACIAN or not set(names) <= set(site_positions())
    ):
        raise EegxError(
            f"A surface Laplacian needs {_FEWEST_FOR_LAPLACIAN} channels or more, all with 10-05 "
            "names. Rename them, or choose another reference."
        )
    return names, names
