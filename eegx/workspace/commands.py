"""The commands that make a run again. They run in a shell as they are printed."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegx.base.disclosure import SEVERAL, count_people, is_shared, looks_personal
from eegx.base.text import comma_joined
from eegx.data.cohort import Origin, Selection
from eegx.data.datasets.selecting import may_be_named, places_of
from eegx.data.preprocessing.pipeline import import_options
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.runs import RunFolder

_FLAGS = {"event_span_s": "--event-span", "horizon_min": "--horizon", "margin_min": "--margin"}
_ASKED = {
    "path": ("RECORDINGS", "the folder of recordings"),
    "pattern": ("PATTERN", "the pattern of the paths"),
    "manifest": ("TABLE", "the table of labels"),
}
_DECISIONS = ("bad", "good", "remove", "keep", "use")
_EVENT_CODE = re.compile(r"(Stimulus/|Response/)?[A-Za-z]?\s*-?\d{0,3}(\.0)?")


def commands(run: RunFolder) -> str:
    facts, dataset, name = run.record["dataset"], run.find_dataset(), f"run-{run.id}"
    script = _Script(run.has_names, name)
    if example := facts["example"]:
        name = script.add_example(example, facts["n_subjects"], dataset)
    elif dataset:
        name = script.add_dataset(dataset) or dataset.with_names(run.has_names).command_name
    else:
        source = [script.ask(*_ASKED["path"]), "--pattern", script.ask(*_ASKED["pattern"])]
        script.lines.append("# The dataset is not here. Add the labels and subsets that it had.")
        script.add("import", *source, _joined(import_options(run.recipe)))
    return "\n".join([*script.lines, _train_command(run, name)])


@dataclass
class _Script:
    """The lines that make a dataset: an import or an example, and then each derivation."""

    named: bool
    stem: str
    lines: list[str] = field(default_factory=list)
    latest: str = ""
    """The name of the dataset that the lines make so far."""
    _asked: Counter[str] = field(default_factory=Counter)

    def ask(self, variable: str, what: str) -> str:
        """What could name a patient is asked of the shell, which refuses to go on without it."""
        self._asked[variable] += 1
        number = f"_{n}" if (n := self._asked[variable]) > 1 else ""
        return f'"${{{variable}{number}:?set it to {what}}}"'

    def add(self, command: str, source: str, *options: str) -> None:
        self.latest = f"{self.stem}-{len(self.lines)}" if command == "derive" else self.stem
        naming = _joined(["--name", self.latest, "--replace"])
        self.lines.append(" ".join(filter(None, ["eegx", command, source, *options, naming])))

    def add_example(self, example: str, n_subjects: int, stored: DatasetFolder | None) -> str:
        self.lines.append(_joined(["eegx", "example", example, "--subjects", n_subjects]))
        gave_way = stored and stored.name == f"{example}-example"
        self.latest = f"{example}-example" if gave_way else example
        return self.latest

    def add_dataset(self, dataset: DatasetFolder) -> str | None:
        """Gives its name in the script, or None if no command can make it."""
        first, *later = _replayable(dataset)
        origin, lineage = dataset.record["origin"], first.record["lineage"]
        settings = [*_recipe_options(first).values(), *self._overrules(first, None)]
        if example := first.record["example"]:
            self.add_example(example, first.record["n_subjects"], first)
        elif lineage and "example" in lineage:
            self.add("derive", self.add_example(*lineage["example"], None), *settings)
        # Labels that were corrected by hand have no place in a command.
        elif origin and "edits" not in origin["labelling"] and Path(origin["path"]).exists():
            self.add("import", *self._source_options(origin, first), *settings)
        else:
            return None
        for selection in first.selections:
            if options := list(self._selection_options(selection, first, None)):
                self.add("derive", shlex.quote(self.latest), *options)
        for parent, child in zip([first, *later], later, strict=False):
            before = _recipe_options(parent).values()
            self.add(
                "derive",
                shlex.quote(self.latest),
                *self._selection_options(child.selections[-1], child, parent),
                *(option for option in _recipe_options(child).values() if option not in before),
                *self._overrules(child, parent),
            )
        if roles := dataset.record["roles"]:
            given = (_joined(["--role", f"{name}={role}"]) for name, role in roles.items())
            self.add("derive", shlex.quote(self.latest), *given)
        return self.latest

    def _source_options(self, origin: Origin, dataset: DatasetFolder) -> Iterator[str]:
        yield shlex.quote(origin["path"]) if self.named else self.ask(*_ASKED["path"])
        for key, value in (origin["reading"] | origin["labelling"]).items():
            yield (flag := _FLAGS.get(key, f"--{key.replace('_', '-')}"))
            if self.named or _may_be_printed(key, value, dataset):
                yield _joined(_words(key, value))
            else:
                yield self.ask(*_ASKED.get(key, (key.upper(), f"what {flag} was given")))

    def _selection_options(
        self, selection: Selection, dataset: DatasetFolder, parent: DatasetFolder | None
    ) -> Iterator[str]:
        """``parent`` is what the selection was applied to, if that is still here."""
        factors = (parent or dataset).factors

        def is_open(column: str, values: Iterable[str]) -> bool:
            return self.named or may_be_named(factors, column, set(values) - set(dataset.classes))

        for column, values in selection.get("where", {}).items():
            if is_open(column, values):
                yield _joined(["--where", f"{column}={comma_joined(values)}"])
            else:
                yield f"--where {shlex.quote(column)}={self.ask('WHERE', 'the values to keep')}"
        if (excluded := selection.get("exclude")) and self.named:
            yield _joined(["--exclude", comma_joined(excluded)])
        elif excluded and parent:
            yield _joined(["--exclude", ",".join(places_of(excluded, parent.recordings.subject))])
        elif excluded:
            yield f"--exclude {self.ask('EXCLUDED', 'the subjects to leave out')}"
        if label := selection.get("label"):
            yield _joined(["--label", label])
        if cut := selection.get("cut"):
            yield _joined(["--cut", *_words("cut", cut)])
        if (labels := selection.get("labels")) and (cut or is_open(label or "label", labels)):
            yield _joined(["--labels", *_words("labels", labels)])
        elif labels:
            yield f"--labels {self.ask('LABELS', 'what --labels was given')}"

    def _overrules(self, dataset: DatasetFolder, parent: DatasetFolder | None) -> Iterator[str]:
        earlier = _decisions(parent) if parent else {}
        for recording, decisions in _decisions(dataset).items():
            if decisions and decisions != earlier.get(recording):
                whose = shlex.quote(recording)
                if not self.named:
                    whose = self.ask("OVERRULED", "the recording that this was decided for")
                yield from (f"--overrule {whose}:{shlex.quote(one)}" for one in decisions)


def _replayable(dataset: DatasetFolder) -> list[DatasetFolder]:
    """It and its stored ancestors, oldest first, as far back as options lead from one to the next.

    An option can change a setting, but not take it away. Components are numbered as a dataset
    itself has them, which holds for an import and not for a derivation that decomposes anew.
    """
    line = [dataset]
    for parent in dataset.ancestors:
        is_taken_away = _recipe_options(parent).keys() - _recipe_options(line[0]).keys()
        if is_taken_away or _components(parent) != _components(line[0]):
            break
        line.insert(0, parent)
    return line


def _recipe_options(dataset: DatasetFolder) -> dict[str, str]:
    """By flag, the option with its values."""
    options: list[list[str]] = []
    for word in map(str, import_options(dataset.recipe)):
        if word.startswith("--"):
            options.append([])
        options[-1].append(word)
    return {words[0]: shlex.join(words) for words in options}


def _decisions(dataset: DatasetFolder) -> dict[str, list[str]]:
    """By recording, as --overrule takes them."""

    def written(value: Any) -> str:
        return ("yes" if value else "no") if isinstance(value, bool) else comma_joined(value)

    return {
        recording: [
            f"{key}={written(own[key])}" for key in _DECISIONS if own.get(key) not in (None, [], ())
        ]
        for recording, own in dataset.record["asked"].get("overrules", {}).items()
    }


def _components(dataset: DatasetFolder) -> set[tuple[str, str]]:
    return {
        (recording, one)
        for recording, decisions in _decisions(dataset).items()
        for one in decisions
        if one.startswith(("remove=", "keep="))
    }


def _may_be_printed(key: str, value: Any, dataset: DatasetFolder) -> bool:
    """Of an option of the import, where names are withheld."""
    if key == "labels":
        return _labels_are_shared(value, dataset)
    if key == "pattern":
        # One that fits every subject holds no one subject's name, but a folder may be a family's.
        names_a_folder = re.search(r"(?:^|/)(?!eeg/)[^{*/]+/", value)
        return "{subject}" in value and not (names_a_folder or looks_personal(value))
    if key == "variable":
        return dataset.record["n_subjects"] >= SEVERAL and not looks_personal(value)
    return key not in _ASKED and (key == "rename" or not isinstance(value, Mapping))


def _labels_are_shared(labels: Mapping[str, str], dataset: DatasetFolder) -> bool:
    """The old names can be annotations. They are not kept, so their classes must vouch for them."""
    recordings, joined = dataset.recordings, Counter(labels.values())
    people, subjects = count_people(recordings.label, recordings.subject), set(recordings.subject)
    return all(
        old in dataset.classes
        or (_EVENT_CODE.fullmatch(old) and (old.isdecimal() or old not in subjects))
        or (joined[new] == 1 and is_shared("", old, people.get(new, 0)))
        for old, new in labels.items()
    )


def _words(key: str, value: Any) -> Iterable[object]:
    if value is True:
        return []
    if isinstance(value, Mapping):
        return [comma_joined(f"{old}={new}" for old, new in value.items())]
    if key in ("channel_names", "cut") and isinstance(value, list):
        return [comma_joined(value)]
    return value if isinstance(value, list) else [value]


def _train_command(run: RunFolder, dataset: str) -> str:
    if not run.model.is_stored:
        return (
            f"# In Python: Workspace().train({dataset!r}, model=..., split={run.split_asked!r}, "
            f"n_folds={run.folds_asked}, seed={run.seed}, per_subject={run.per_subject})"
        )
    if not run.model.trainable:
        return f"# {run.model.title} can no longer be trained."
    words: list[object] = ["eegx", "train", dataset, "--model", run.model.name]
    words += ["--split", run.split_asked, "--seed", run.seed]
    if run.per_subject:
        words.append("--per-subject")
    if run.folds_asked:
        words += ["--folds", run.folds_asked]
    for key, value in run.special_settings.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return _joined(words)


def _joined(words: Iterable[object]) -> str:
    return shlex.join(map(str, words))
