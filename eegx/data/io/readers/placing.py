"""Positions for channels that are named after no site: from the file, or from a standard cap."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.text import listing
from eegx.data.channels import NO_POSITIONS, SOCKET_PREFIX, standard_name
from eegx.data.recording import Recording
from eegx.data.sites import HEAD_CENTRE_M, positions_of

NO_MONTAGE = "none"
_FROM = "The channels' positions come from"
_RADIUS_M, _FEWEST_FOR_A_SPHERE, _FEWEST_TO_TURN_BY = 0.097, 8, 4
_EGI_NETS = {32: "32", 64: "65_1.0", 128: "129", 256: "257"}
_BIOSEMI_SIZES = (64, 128, 160, 256)


def check_montage(name: str | None) -> None:
    if name and name.lower() != NO_MONTAGE:
        _cap(name)


@functools.cache
def _cap(name: str) -> dict[str, Array]:
    import mne

    known = {one.lower(): one for one in mne.channels.get_builtin_montages()}
    # Papers and older versions of MNE call these 'standard'.
    known |= {key.replace("colin27", "standard"): known[key] for key in known if "colin27" in key}
    if name.lower() not in known:
        raise unknown_choice("montage", name, [*known.values(), NO_MONTAGE])
    montage = mne.channels.make_standard_montage(known[name.lower()])
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")
    positions = montage.get_positions()["ch_pos"]
    return {label: mne.transforms.apply_trans(to_head, xyz) for label, xyz in positions.items()}


def _sockets(n: int) -> list[str]:
    """BioSemi's bundles have 32 each."""
    return [f"{SOCKET_PREFIX}{chr(ord('A') + k // 32)}{k % 32 + 1}" for k in range(n)]


def _recognised(names: Sequence[str]) -> str | None:
    if len(names) in _BIOSEMI_SIZES and set(names) == set(_sockets(len(names))):
        return f"biosemi{len(names)}"
    numbers = [int(name[1:]) for name in names if re.fullmatch(r"E\d{1,3}", name)]
    for size, net in _EGI_NETS.items():
        if len(numbers) > 0.7 * size and 0.9 * size <= max(numbers) <= size + 1:
            return f"GSN-HydroCel-{net}"
    return None


def _on_cap(names: Sequence[str], montage: str) -> dict[str, Array]:
    """By name; else sockets and numbers by their place in the cap's own order."""
    cap = _cap(montage)
    in_order = list(cap.values())
    by_name = {label.casefold(): xyz for label, xyz in cap.items()}
    found = (
        dict(zip(_sockets(len(cap)), in_order, strict=True)) if "biosemi" in montage.lower() else {}
    )
    for name in names:
        number = re.fullmatch(r"(?i)(?:eeg|e|ch|chan|channel)?[\s_]*0*([1-9]\d*)", name)
        if name.casefold() in by_name:
            found[name] = by_name[name.casefold()]
        elif number and int(number[1]) <= len(cap):
            found[name] = in_order[int(number[1]) - 1]
    return found


def _on_our_head(points: Mapping[str, Array]) -> dict[str, Array]:
    """In any unit. Where some are sites, they also settle which way the axes point."""
    from scipy.spatial.transform import Rotation

    known = {name: xyz for name, xyz in points.items() if np.isfinite(xyz).all() and np.any(xyz)}
    if len(known) < _FEWEST_FOR_A_SPHERE:
        return {}
    xyz = np.array(list(known.values()), float)
    xyz /= np.abs(xyz).max()
    fit, _, rank, _ = np.linalg.lstsq(
        np.column_stack([2 * xyz, np.ones(len(xyz))]), (xyz**2).sum(1)
    )
    if rank < 4:
        return {}  # A flat drawing is no head.
    directions = (xyz - fit[:3]) / np.linalg.norm(xyz - fit[:3], axis=1, keepdims=True)
    sites = positions_of([standard_name(name) or "" for name in known]) - HEAD_CENTRE_M
    if (is_site := np.isfinite(sites[:, 0])).sum() >= _FEWEST_TO_TURN_BY:
        directions = Rotation.align_vectors(sites[is_site], directions[is_site])[0].apply(
            directions
        )
    return dict(zip(known, HEAD_CENTRE_M + _RADIUS_M * directions, strict=True))


def with_places(recording: Recording, points: Mapping[str, Array], whence: str) -> Recording:
    """``points`` go by channel name, with x to the right and y to the front."""
    wanted = [name for name in recording.ch_names if not standard_name(name)]
    placed = _on_our_head(points) if wanted else {}
    places = tuple(
        (name, float(x), float(y), float(z)) for name, (x, y, z) in placed.items() if name in wanted
    )
    if not places:
        return recording
    notes = [
        note for note in recording.notes if NO_POSITIONS not in note and not note.startswith(_FROM)
    ]
    note = f"{_FROM} {whence}."
    if lacking := [name for name in wanted if name not in placed]:
        note += f" It has none for {listing(lacking)}; leave those out (--pick) to get maps."
    return replace(recording, places=places, notes=(*notes, note))


def with_montage(name: str, recording: Recording, montage: str | None) -> Recording:
    """A chosen cap overrules the file's own positions, and a recognised one does not."""
    names = recording.ch_names
    if montage and montage.lower() == NO_MONTAGE:
        notes = (note for note in recording.notes if not note.startswith(_FROM))
        return replace(recording, places=(), notes=tuple(notes))
    if montage:
        points = _on_cap(names, montage)
        unnamed = [one for one in names if not standard_name(one)]
        if 2 * len(points.keys() & set(unnamed)) < len(unnamed):
            raise EegxError(
                f"{name} has the channels {listing(unnamed, 4)}, which are not those of the "
                f"montage {montage}. Choose another, or rename them (--rename)."
            )
        return with_places(recording, _whole(points, montage), f"the montage {montage}")
    if recording.places or not (found := _recognised(names)):
        return recording
    whence = f"the standard cap {found}, going by their names. For another cap, name it (--montage)"
    return with_places(recording, _whole(_on_cap(names, found), found), whence)


def _whole(points: Mapping[str, Array], montage: str) -> dict[str, Array]:
    """The whole cap gives the sphere, however few of its channels were recorded."""
    return {f"cap {label}": xyz for label, xyz in _cap(montage).items()} | dict(points)
