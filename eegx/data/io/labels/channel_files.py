"""Recordings that are kept as a file for each channel."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import standard_name
from eegx.data.io.labels.patterns import CHANNEL, PathMatch
from eegx.data.io.readers import read_file
from eegx.data.io.readers.assembly import choose_signals
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.placing import with_montage
from eegx.data.io.units import CohortUnits, assumed_units
from eegx.data.recording import Recording

_PIECE = re.compile(r"([/_ .]+)")


def are_electrodes(values: Collection[str]) -> bool:
    """P1 to P8 and C1 to C6 may well be patients and controls."""
    sites = {name for value in values if (name := standard_name(value))}
    return 2 * len(sites) > len(set(values)) > 1 and any(
        not re.fullmatch(r"[PC]\d+", s) for s in sites
    )


def with_channel_field(paths: Sequence[str]) -> list[str] | None:
    """Each path with {channel} in place of the part that names an electrode, if there is one."""
    cut = [_PIECE.split(path)[::-1] for path in paths]
    for place, column in enumerate(zip(*cut, strict=False)):
        if are_electrodes(column):
            return [
                "".join([*parts[:place], f"{{{CHANNEL}}}", *parts[place + 1 :]][::-1])
                for parts in cut
            ]
    return None


def join_matches(matches: Sequence[PathMatch]) -> tuple[list[PathMatch], dict[str, dict[str, str]]]:
    """One match for the files that differ only in their channel, and each such match's files."""
    joined, files = {}, defaultdict[str, dict[str, str]](dict)
    for match in matches:
        name, others = match.without_channel, dict(match.others)
        files[name][others.pop(CHANNEL)] = match.path
        joined[name] = replace(match, path=name, others=others)
    return list(joined.values()), dict(files)


def read_channels(name: str, files: Mapping[str, Path], options: ReadOptions) -> list[Recording]:
    choice = choose_signals(name, list(files), options)
    paths = [list(files.values())[row] for row in choice.rows]
    alone = replace(options, channel_names=None, rename={}, montage=None)
    parts = [read_file(path, alone) for path in paths]
    if any(len(own) > 1 or len(own[0].ch_names) > 1 for own in parts):
        raise EegxError(
            f"{name}: some of its files hold several channels. Take {{channel}} out of the pattern."
        )
    among_themselves = CohortUnits([own.copy for own in parts])
    recordings = [among_themselves.settle(own[0]) for own in parts]
    first = recordings[0]
    if odd := [
        p.name
        for p, r in zip(paths, recordings, strict=True)
        if (r.n_samples, r.sfreq, r.gaps) != (first.n_samples, first.sfreq, first.gaps)
    ]:
        raise EegxError(
            f"{name}: {listing(odd, 3)} and {paths[0].name} differ in length or rate. Export them "
            "again."
        )
    notes = dict.fromkeys(note for one in recordings for note in one.notes if "channel" not in note)
    if len(units := assumed_units(list(notes))) > 1:
        raise EegxError(
            f"{name}: by their size, its channels seem to be in {listing(units)}. Give the unit "
            "(--unit)."
        )
    joined = replace(
        first,
        ch_names=choice.names,
        read_channel=lambda row: recordings[row].read_channel(0),
        notes=(*choice.notes, *notes),
        signal_names=choice.by_label,
        units=tuple(one._replace(channels=choice.names) for one in first.units),
    )
    return [with_montage(name, joined, options.montage)]
