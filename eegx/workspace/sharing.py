"""A run as one file for a colleague: by default with no trace and nobody's name."""

import re
import zipfile
import zlib
from pathlib import Path

from eegx.base.errors import EegxError, MachineError, NewerFormatError
from eegx.base.files import replacing, write_json
from eegx.base.identifiers import holds_traces
from eegx.base.machine import check_free_space
from eegx.data.io.limits import LimitError, bytes_of_arrays, check_unpacked
from eegx.explain.prediction.stored import PROFILE
from eegx.explain.registry import ANALYSES
from eegx.explain.relevance.section import RELEVANCE
from eegx.workspace.methods import run_account
from eegx.workspace.store.folders import write_result
from eegx.workspace.store.integrity import reading, write_table
from eegx.workspace.store.records import FORMAT
from eegx.workspace.store.runs import RECORD, RunFolder

_PAST_THE_LIMIT = "No model file of eegx does that. Ask its sender to export it again."
_BYTES_PER_LETTER_OF_JSON = 10
_PARTS = re.compile(
    r"(run\.json|scores\.json|windows\.parquet|predictions\.npz|(models|analyses)/[a-z0-9-]+\.(json|npz))"
)


def pack(run: RunFolder, scratch: Path, path: Path, identifiers: bool, traces: bool) -> None:
    """Each result is written from its type, so nothing that eegx does not know gets out."""
    run.verify()
    shown = run if identifiers else run.anonymised()
    write_json(scratch / "scores.json", shown.scores)
    write_table(scratch / "windows.parquet", shown.table)
    names = []
    for analysis in ANALYSES.values():
        if analysis.result and (traces or not holds_traces(analysis.result)):
            for variant in analysis.variants_in(run):
                write_result(scratch / "analyses", variant.key, shown.result(variant))
                names.append(variant.key)
    facts = shown.record["dataset"] | {"account": run_account(shown)}
    write_json(
        scratch / RECORD, {**shown.record, "format": FORMAT, "dataset": facts, "analyses": names}
    )
    as_stored = [run.folder / "predictions.npz", *run.folder.glob("models/[!.]*.npz")]
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for folder, parts in ((scratch, scratch.rglob("*.*")), (run.folder, as_stored)):
            for part in sorted(parts):
                archive.write(part, part.relative_to(folder).as_posix())


def unpack(path: Path, folder: Path) -> None:
    """Only a run's own parts are taken, so nothing can land outside the folder."""
    refusal = f"'{path.name}' is not a model file of eegx, or it is damaged. Export it again."
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if _PARTS.fullmatch(part.filename)]
            n_bytes = sum(part.file_size for part in parts)
            check_unpacked(path, n_bytes, _PAST_THE_LIMIT)
            check_free_space(folder, n_bytes, "Importing the model")
            archive.extractall(folder, parts)
        _check_opened_size(path, folder)
        if not (folder / RECORD).exists():
            raise EegxError(refusal)
        run = RunFolder(folder)
        run.summary(), run.scores, run.split, run.probabilities
        run.result(RELEVANCE), run.result(PROFILE)
        if run.model.is_stored and not run.model.missing:
            for fold in (None, *range(run.record["n_folds"])):
                run.load_model(fold)
    except NewerFormatError as error:
        raise NewerFormatError(f"'{path.name}'") from error
    except (MachineError, LimitError):
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, TypeError, RuntimeError, ValueError) as error:
        raise EegxError(refusal) from error


def _check_opened_size(path: Path, folder: Path) -> None:
    """The parts are compressed themselves, and are read whole."""
    from pyarrow import compute, parquet, types

    n_bytes = sum(map(bytes_of_arrays, folder.rglob("*.npz")))
    n_bytes += _BYTES_PER_LETTER_OF_JSON * sum(p.stat().st_size for p in folder.rglob("*.json"))
    with reading(folder):
        facts = parquet.read_metadata(table := folder / "windows.parquet")
        n_bytes += 8 * facts.num_rows * facts.num_columns
        n_bytes += sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
        check_unpacked(path, n_bytes, _PAST_THE_LIMIT)
        # A text is stored once, however many rows repeat it.
        for column in parquet.read_table(table, read_dictionary=facts.schema.names).columns:
            for chunk in column.chunks if types.is_dictionary(column.type) else ():
                lengths = compute.binary_length(chunk.dictionary).take(chunk.indices)
                n_bytes += compute.sum(lengths).as_py() or 0
    check_unpacked(path, n_bytes, _PAST_THE_LIMIT)
