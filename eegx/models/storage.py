"""A fitted model as one .npz file of plain arrays, which cannot run code when it is opened."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eegx.base.errors import EegxError, NewerFormatError
from eegx.base.files import plain, read_arrays, write_arrays
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier
from eegx.models.entry import ModelEntry
from eegx.models.registry import entry_of, get_model

FORMAT = 1


def save_model(model: WindowClassifier, path: Path) -> None:
    learned, arrays = model.export_state()
    if (entry := entry_of(model)) is None:
        raise EegxError(
            "Only the models of eegx can be saved, because a saved model holds no code."
        )
    header = {
        "format": FORMAT,
        "model": entry.name,
        "settings": model.checked_settings().model_dump(),
        "seed": model.seed_,
        "classes": model.classes_,
        "layout": model.layout_,
        "learned": learned,
    }
    encoded = np.frombuffer(json.dumps(plain(header)).encode(), np.uint8)
    write_arrays(path, {"header": encoded, **arrays})


def load_model(
    path: Path,
    store: FeatureStore | None = None,
    entry: ModelEntry | None = None,
    settings: Mapping[str, Any] | None = None,
) -> WindowClassifier:
    """A run gives its own ``entry`` and ``settings``, which are in today's terms."""
    try:
        arrays = read_arrays(path)
        header = json.loads(arrays.pop("header").tobytes())
        if header["format"] > FORMAT:
            raise NewerFormatError(f"The model '{path}'")
        entry = entry or get_model(header["model"])
        checked = entry.settings_type().of(header["settings"] if settings is None else settings)
        model = entry.load()(**checked.model_dump(), store=store, random_state=header["seed"])
        model.classes_, model.layout_ = np.array(header["classes"]), header["layout"]
        model.seed_ = header["seed"]
        model.restore_state(header["learned"], arrays)
    except EegxError:
        raise
    except (
        OSError,
        EOFError,
        KeyError,
        ValueError,
        TypeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise EegxError(f"The model '{path}' is missing or damaged. Train it again.") from error
    return model
