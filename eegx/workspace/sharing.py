"""A run as one file for a colleague: by default with no trace and nobody's name."""

import itertools
import re
import shutil
import zipfile
import zlib
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import pandas as pd

from eegx.base.errors import EegxError, MachineError, NewerFormatError
from eegx.base.files import read_json, replacing, write_json
from eegx.base.machine import check_free_space
from eegx.workspace.runs import RECORD, Run

ENDING = ".eegx"
_PARTS = re.compile(
    r"(run\.json|scores\.json|windows\.parquet|predictions\.npz|(models|analyses)/[a-z0-9-]+\.(json|npz))"
)


def _pseudonyms(names: pd.Series, prefix: str) -> dict[str, str]:
    """In the same order as the names, which stored arrays rely on.

    Letters, because 'Subject 13' would be taken for the real Subject13.
    """
    known = sorted(set(names) - {""})
    width = next(n for n in itertools.count(1) if len(ascii_uppercase) ** n >= len(known))
    codes = map("".join, itertools.product(ascii_uppercase, repeat=width))
    return {"": ""} | {name: f"{prefix} {code}" for name, code in zip(known, codes, strict=False)}


def _renamed(value: Any, subjects: dict[str, str], key: str = "") -> Any:
    if key == "subject":
        return subjects[value]
    if key == "groups":
        return [[subjects[subject], label] for subject, label in value]
    if isinstance(value, dict):
        # The keys of these are the names of classes, which may be anything.
        by_class = key in ("classes", "roc")
        return {k: _renamed(v, subjects, "" if by_class else k) for k, v in value.items()}
    return [_renamed(item, subjects) for item in value] if isinstance(value, list) else value


def copy_run(run: Run, folder: Path, identifiers: bool = False, traces: bool = False) -> Run:
    """Without ``identifiers``, subjects, sessions, recordings and the dataset lose their names."""
    left_out = [".*", *([] if traces else ["prototypes.*"])]
    shutil.copytree(run._folder, folder, ignore=shutil.ignore_patterns(*left_out))
    if not identifiers:
        names = {
            column: _pseudonyms(run.table[column], column.title())
            for column in ("subject", "session", "recording")
        }
        run.table.assign(
            **{column: run.table[column].map(own) for column, own in names.items()}
        ).to_parquet(folder / "windows.parquet", index=False)
        for path in [folder / "scores.json", *folder.glob("analyses/*.json")]:
            write_json(path, _renamed(read_json(path), names["subject"]))
        dataset = run.record["dataset"]
        write_json(
            folder / RECORD,
            run.record | {"dataset": dataset | {"name": dataset["example"] or "unnamed data"}},
        )
    return Run(folder)


def pack(copy: Run, path: Path) -> None:
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in sorted(copy._folder.rglob("*.*")):
            archive.write(part, part.relative_to(copy._folder).as_posix())


def unpack(path: Path, folder: Path) -> None:
    """Only a run's own parts are taken, so nothing can land outside the folder."""
    refusal = f"'{path.name}' is not a model file of eegx, or it is damaged. Export it again."
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if _PARTS.fullmatch(part.filename)]
            check_free_space(folder, sum(part.file_size for part in parts), "Importing the model")
            archive.extractall(folder, parts)
        if not (folder / RECORD).exists():
            raise EegxError(refusal)
        run = Run(folder)
        run.summary(), run.scores, run.split, run.probabilities, run.relevance, run.reference
        if not run.missing_package:
            for fold in (None, *range(run.record["n_folds"])):
                run.load_model(fold)
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        TypeError,
        RuntimeError,
        NotImplementedError,
    ) as error:
        raise EegxError(refusal) from error
    except NewerFormatError as error:
        raise NewerFormatError(f"'{path.name}'") from error
    except MachineError:
        raise
    except EegxError as error:
        raise EegxError(refusal) from error
