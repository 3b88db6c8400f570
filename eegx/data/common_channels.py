"""The channels that a cohort's recordings share."""

from collections import Counter
from collections.abc import Iterable, Sequence

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import SOCKET_PREFIX, standard_name


def common_channels(
    montages: Sequence[tuple[str, ...]], asked: Iterable[str] | None, notes: list[str]
) -> tuple[str, ...]:
    held = Counter(name for names in montages for name in names)
    if asked:
        spellings = {name.removeprefix(SOCKET_PREFIX).casefold(): name for name in held}
        names = [
            name if name in held else spellings.get((standard_name(name) or name).casefold(), name)
            for name in asked
        ]
        if absent := [name for name in names if name not in held]:
            raise EegxError(
                f"No recording has the channel {listing(absent)}. Choose from: {listing(held, 64)}."
            )
        return tuple(dict.fromkeys(names))
    # One file with another montage must not strip the cohort down to the few channels it shares.
    usual = {name for name, n in held.items() if n > len(montages) / 2}
    alike = [names for names in montages if len(usual & set(names)) > len(usual) / 2]
    shared = set(held).intersection(*alike)
    common = tuple(name for name in alike[0] if name in shared) if alike else ()
    if not common:
        raise EegxError(
            f"The recordings share no channel; between them they have {listing(held, 20)}. "
            "Rename the channels, or import the recordings of one montage at a time."
        )
    if partial := [name for name in held if name not in common]:
        notes.append(f"Left out {listing(partial, 20)}: missing from some recordings.")
    return common
