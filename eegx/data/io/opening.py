"""The ways into eegx: a file, a folder of them, or MNE's objects."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.files import content_key, plain
from eegx.data.cohort import Cohort, Entry, Origin
from eegx.data.io.labels.channel_files import read_channels, with_channel_field
from eegx.data.io.labels.cutting import Cut
from eegx.data.io.labels.events import describe_events, event_spans
from eegx.data.io.labels.pattern_guess import suggest_pattern
from eegx.data.io.labels.planning import plan_cohort
from eegx.data.io.labels.rows import Labelling, Plan, Row
from eegx.data.io.readers import read_file
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.placing import with_montage
from eegx.data.io.source import Source, open_source, unread_hint
from eegx.data.io.units import CohortUnits
from eegx.data.recording import Recording
from eegx.data.windows import Windows, check_discrete


def read_recordings(source: Any, **reading: Any) -> list[Recording]:
    """Read every recording in a source that may hold several subjects or trials.

    Parameters
    ----------
    source, **reading
        As for ``read_recording``.

    Returns
    -------
    list of Recording
    """
    options = ReadOptions(**reading)
    if isinstance(source, str | Path):
        return read_file(Path(source).expanduser(), options)
    import mne

    from eegx.data.io.readers.through_mne import convert

    if not isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
        raise EegxError(
            f"Expected a path, or MNE's Raw or Epochs, but got {type(source).__name__}."
        )
    name = f"The {type(source).__name__}"
    return [with_montage(name, one, options.montage) for one in convert(source, name, options)]


def read_recording(source: Any, **reading: Any) -> Recording:
    """Read the EEG of a file, or of MNE's Raw or Epochs, that holds exactly one recording.

    Parameters
    ----------
    source : path-like, mne.io.Raw or mne.Epochs
        What to read.
    **reading
        ``sfreq`` and ``channel_names`` for files that lack them; ``rename``, from a signal's label
        to its name; ``unit``, ``decimal`` and ``encoding``, which overrule what eegx finds;
        ``scale``, the microvolts in one of an amplifier's counts; ``montage``, a standard cap;
        ``variable``, the array of a MATLAB or NumPy file; and ``label_column``.

    Returns
    -------
    Recording
        With ``ch_names``, ``sfreq``, ``duration_s``, ``notes`` and ``to_array()``, which gives
        microvolts of shape (n_channels, n_times).
    """
    first, *others = read_recordings(source, **reading)
    if others:
        raise EegxError(f"This holds {1 + len(others)} recordings. Use read_recordings.")
    return first


def find_cohort(
    path: Path | str,
    pattern: str | None = None,
    labels: Mapping[str, str] | None = None,
    *,
    manifest: Path | str | None = None,
    labels_from: str | None = None,
    label_column: str | None = None,
    event_span_s: tuple[float, float] | None = None,
    horizon_min: float = Labelling.horizon_min,
    margin_min: float = Labelling.margin_min,
    cut: Cut | None = None,
    people: str | None = None,
    **reading: Any,
) -> Cohort:
    """Find and label the recordings in a folder, zip or file, as ``eegx import`` does.

    Parameters
    ----------
    path : path-like
        Where they are.
    pattern : str, optional
        How the paths name subjects and classes, such as '{subject}/{label}/*.edf'.
    labels : dict, optional
        Renames labels, and keeps only those that it names.
    manifest : path-like, optional
        A table with a row for each file or subject.
    labels_from : {'path', 'table', 'events', 'seizures', 'none'}, optional
        By default, the first that the other arguments and the files allow.
    label_column : str, optional
        The column that holds the class.
    event_span_s : (float, float), optional
        The span around each event to take as its trial. Brief events get one by themselves.
    horizon_min, margin_min : float
        For seizures: the length of the preictal class, and the distance of the interictal one.
    cut : 'median' or sequence of float, optional
        Where to divide a label column of numbers into classes.
    people : {'per-file', 'one', 'joined', 'per-class', 'as-named'}, optional
        Who is who, where making the dataset stops to ask. Join several answers with commas.
    **reading
        As for ``read_recording``.

    Returns
    -------
    Cohort
        For ``make_dataset`` or ``Workspace.add_dataset``.
    """
    table = None if manifest is None else str(manifest)
    labelling = Labelling(
        pattern,
        table,
        labels_from,
        label_column,
        labels,
        event_span_s,
        horizon_min,
        margin_min,
        cut=cut,
        people=people,
    )
    return gather(open_source(path), labelling, ReadOptions(**reading))


def gather(
    source: Source, labelling: Labelling, options: ReadOptions, again: bool = False
) -> Cohort:
    """Files that are read ``again`` are read as they were, even if a setting had no effect."""
    source.spell_names(options.encoding)
    plan = plan_cohort(source, replace(labelling, encoding=options.encoding))
    if labelling.event_span_s and plan.labels_from != "events" and not again:
        raise EegxError(
            "Trials take their class from their events. Import them so, with the table or the "
            "pattern but no other source of classes, and then make the group the class with "
            "'eegx derive'."
        )
    origin = _origin(source, labelling, options, plan)
    if plan.labels_from == "events":
        options = replace(options, label_column=labelling.label_column)

    def read(name: str) -> list[Recording]:
        if parts := plan.channel_files.get(name):
            return read_channels(
                name, {k: source.files[file] for k, file in parts.items()}, options
            )
        return read_file(source.files[name], options)

    units = CohortUnits([functools.partial(read, row.file) for row in plan.rows])

    def open_file(name: str) -> list[Recording]:
        return list(map(units.settle, read(name)))

    def entry(row: Row) -> Entry:
        spans = functools.partial(
            event_spans, labels=labelling.labels, span_s=labelling.event_span_s, events=row.spans
        )
        opener = functools.partial(open_file, row.file)
        return Entry(row.file, row.subject, row.label or spans, opener, row.session, row.covariates)

    entries = tuple(map(entry, plan.rows))
    if not plan.channel_files:
        _refuse_lone_channels(entries)
    asked = (
        labelling.labels_from
        or labelling.labels
        or labelling.label_column
        or labelling.event_span_s
    )
    if plan.labels_from == "events" and not asked:
        _require_own_labels([e for e in entries if callable(e.label)], plan, labelling)
    return Cohort(
        entries,
        tuple(plan.notes),
        classes=tuple((labelling.labels or {}).values()) if not labelling.edits else (),
        event_span_s=labelling.event_span_s if plan.labels_from == "events" else None,
        origin=origin,
        label_name=plan.label_name,
        people=labelling.people,
    )


def _origin(
    source: Source, labelling: Labelling, options: ReadOptions, plan: Plan
) -> Origin | None:
    if labelling.manifest and (table := Path(labelling.manifest).expanduser()).is_file():
        labelling = replace(labelling, manifest=str(table.absolute()))

    def changed(given: Labelling | ReadOptions) -> dict[str, Any]:
        usual = plain(type(given)())
        return {key: value for key, value in plain(given).items() if value != usual[key]}

    if source.path is None:
        return None
    return {
        "path": str(source.path),
        "reading": changed(options),
        "labelling": changed(labelling),
        "files": {row.file: content_key(row) for row in plan.rows},
        "factors": {
            row.file: {"subject": row.subject or row.file, "session": row.session}
            | {"recording": row.file, **({plan.label_name: row.label} if row.label else {})}
            | plain(row.covariates)
            for row in plan.rows
        },
    }


def _refuse_lone_channels(entries: Sequence[Entry]) -> None:
    """Files that are named after electrodes and hold one channel each are parts of recordings."""
    names = [entry.name for entry in entries]
    if not (shapes := with_channel_field(names)):
        return
    try:
        is_lone = len(entries[0].open()[0].ch_names) == 1
    except EegxError:
        return
    if is_lone:
        raise EegxError(
            f"Files such as {names[0]} hold one channel each, and are named after electrodes. Join "
            f"them with {{channel}} in the pattern, as in '{suggest_pattern(names) or shapes[0]}'."
        )


def _require_own_labels(entries: Sequence[Entry], plan: Plan, labelling: Labelling) -> None:
    """Most annotations are no classes, so they are used only on request."""
    for entry in entries[:5]:
        try:
            recording = entry.open()[0]
        except EegxError:
            continue
        if recording.events_are_labels:
            return
        guess = suggest_pattern([row.file for row in plan.rows])
        ways = [f"by the paths (--pattern '{guess or '{subject}_{label}.*'}')"]
        ways.append(
            "by a column of the table (--label-column)"
            if labelling.manifest
            else "by a table (--manifest)"
        )
        if events := recording.read_events():
            ways.append(
                f"by events (--labels-from events); {entry.name} has {describe_events(events)}"
            )
        raise EegxError(
            f"Nothing says which class each recording shows. Label them {', or '.join(ways)}."
            + unread_hint(plan.notes)
        )


def cohort_from_mne(
    instances: Any,
    subjects: Sequence[Any] | None = None,
    labels: Sequence[Any] | Mapping[str, str] | None = None,
) -> Cohort:
    """Make a cohort of MNE's objects.

    Parameters
    ----------
    instances : mne.io.Raw, mne.Epochs or a list of them
        The recordings.
    subjects : sequence, optional
        One for each. Several recordings need them, unless the epochs' metadata name them.
    labels : sequence or dict, optional
        A class for each, or new names for their events. By default, the events are the classes.

    Returns
    -------
    Cohort
    """
    from eegx.data.io.readers.through_mne import subjects_of

    items = list(instances) if isinstance(instances, list | tuple) else [instances]
    renamed = labels if isinstance(labels, Mapping) else None
    each = None if isinstance(labels, Mapping) else labels
    for what, values in (("subject", subjects), ("label", each)):
        if values is not None and len(values) != len(items):
            raise EegxError(f"Give one {what} for each of the {len(items)} recordings.")
    check_discrete(each)
    spans = functools.partial(event_spans, labels=renamed)
    entries = tuple(
        Entry(
            name=f"recording {number + 1}",
            subject="" if subjects is None else str(subjects[number]),
            label=spans if each is None else str(each[number]),
            open=functools.partial(read_recordings, item),
        )
        for number, item in enumerate(items)
    )
    in_metadata = (hasattr(item, "metadata") and all(subjects_of(item)) for item in items)
    if items[1:] and subjects is None and not all(in_metadata):
        raise EegxError(
            f"Nothing says whose these {len(items)} recordings are, so one person could be both "
            "trained and tested on. Give subjects=[...], with a name for each recording."
        )
    return Cohort(entries, classes=tuple((renamed or {}).values()), people="as-named")


def windows_from_epochs(epochs: Any) -> Windows:
    """Every epoch as it is, in its order, labelled by its event and its metadata's subject."""
    from eegx.data.io.readers.through_mne import subjects_of

    parts = read_recordings(epochs)
    subjects = np.array(subjects_of(epochs))
    samples = np.empty((len(subjects), len(parts[0].ch_names), len(epochs.times)))
    labels = np.empty(len(subjects), object)
    for part in parts:
        own = subjects == part.subject
        samples[own] = part.to_array().reshape(samples.shape[1], own.sum(), -1).swapaxes(0, 1)
        labels[own] = [event.text for event in part.read_events()]
    tmin = float(epochs.tmin) if epochs.tmin else None
    return Windows.from_array(
        samples, parts[0].sfreq, parts[0].ch_names, labels, subjects, subjects, tmin
    )


def as_windows(X: Any) -> Windows:
    """Windows as they are, MNE's Epochs, or the list of Epochs that a splitter makes of them."""
    if isinstance(X, Windows):
        return X
    if hasattr(X, "event_id"):
        return windows_from_epochs(X)
    if isinstance(X, list | tuple) and X and all(hasattr(part, "event_id") for part in X):
        import mne

        # MNE warns that annotations are dropped, and they have done their work by now.
        return windows_from_epochs(mne.concatenate_epochs(list(X), verbose="error"))
    raise EegxError(
        f"X must be Windows or MNE's Epochs, not {type(X).__name__}, so that each window's subject "
        "is known. Wrap an array with Windows.from_array."
    )


@contextmanager
def named_recordings(
    sources: Iterable[Any], scratch: Path, **reading: Any
) -> Iterator[list[tuple[str, Recording | EegxError]]]:
    """Every recording in these files, folders, zips or MNE objects. Zips unpack in ``scratch``.

    A file that cannot be read gives its error in place of a recording, unless none can be read.
    """
    files: list[tuple[str, tuple[str, ...], Any]] = []
    opened: list[Source] = []  # A zip's files last only as long as its Source.
    for number, source in enumerate(sources, start=1):
        if not isinstance(source, str | Path):
            files.append((f"Recording {number}", (), source))
        elif (path := Path(source).expanduser()).is_dir() or path.suffix.lower() == ".zip":
            opened.append(open_source(path, scratch))
            above = path.resolve().parts[1:]
            files += [(name, above, opened[-1].files[name]) for name in opened[-1].recordings]
        else:
            files.append((path.name, path.resolve().parts[1:-1], path))
    units = CohortUnits([functools.partial(read_recordings, one[-1], **reading) for one in files])
    found: list[tuple[str, Recording | EegxError]] = []
    for name, (*_, file) in zip(_told_apart([one[:2] for one in files]), files, strict=True):
        try:
            read = map(units.settle, read_recordings(file, **reading))
            found += [(f"{name} ({one.part})" if one.part else name, one) for one in read]
        except EegxError as error:
            found.append((name, error))
    errors = [one for _, one in found if isinstance(one, EegxError)]
    if errors and len(errors) == len(found):
        raise errors[0]
    yield found


def _told_apart(files: Sequence[tuple[str, tuple[str, ...]]]) -> list[str]:
    """Each name, after as few of its folders as set it apart from the others of that name."""
    folders = defaultdict(set)
    for name, above in files:
        folders[name].add(above)
    depths = {
        name: next(n for n in itertools.count() if len({one[::-1][:n] for one in own}) == len(own))
        for name, own in folders.items()
    }
    return ["/".join([*above[::-1][: depths[name]][::-1], name]) for name, above in files]
