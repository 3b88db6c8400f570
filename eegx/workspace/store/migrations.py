"""Lifting what earlier releases stored to today's format. It is done on reading: no file changes.

Nothing outside this module knows an older format. tests/stored has examples of each.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx.base.files import read_json
from eegx.data.cohort import FORMER_LABEL
from eegx.data.preprocessing.recipe import Preprocessing, Recipe
from eegx.evaluation.results import score_keys
from eegx.features.bands import Span, band_title
from eegx.workspace.store.folders import read_values
from eegx.workspace.store.records import recipe_of

if TYPE_CHECKING:
    import pandas as pd

    from eegx.inspection.views import RunView

Values = dict[str, Any]
_FORMER_NAMES = {
    "maps": "removals",
    "maps--paper-bands": "removals",
    "features": "electrodes",
    "connectivity": "pairs",
    "profile": "reference",
}
_NEWER_COLUMNS: dict[str, Values] = {
    "recordings": {
        "fingerprint": "",
        "signals": "",
        "n_signals": 0,
        "header_filter": "",
        "events_fit": True,
    },
    "quality": {"mains_db": np.nan, "shared_r": np.nan, "repaired": ""},
}
_SOURCES = {"eye activity": "eyes", "muscle activity": "muscle", "recording length": "files"}
_NO_STRUCTURE = (
    "This model was stored before eegx could tell EEG from noise with the same spectrum. Look at "
    "the traces before you believe it."
)


def lift_dataset(record: Values, folder: Path) -> Values:
    defaults: Values = {"origin": None, "label_name": FORMER_LABEL, "lineage": None, "cleaned": []}
    asked = record.get("asked") or Preprocessing.fields_for(recipe_of(record["recipe"]))
    return defaults | {"roles": {}} | record | {"asked": asked}


def lift_table(name: str, table: "pd.DataFrame") -> "pd.DataFrame":
    """Of a dataset."""
    columns = _NEWER_COLUMNS.get(name, {})
    if name == "windows":
        columns = {"outlying": table.rejected == "extreme"}
    return table.assign(**{key: value for key, value in columns.items() if key not in table})


def lift_run(record: Values, folder: Path) -> Values:
    if record["format"] >= 3:
        return record
    defaults = {"per_subject": False, "calibrated_on_subject": False}
    record = defaults | {"folds_asked": record["n_folds"]} | record
    record["dataset"] = {"id": "", "account": ""} | record["dataset"]
    settings = record["settings"]
    if record["model"] == "auto":
        record["classic"] = settings.pop("recipe", "classic") == "classic"
        settings["features"] = "all"
    is_first_forest = record["format"] == 1 and record["model"] == "fusion-forest"
    if is_first_forest and settings.get("n_trees", "auto") == "auto":
        settings["n_trees"] = "search"
    # The headline counted windows. A list of runs must also show one whose scores are damaged.
    by_window = {key: record["headline"][key] for key in ("balanced_accuracy", "auroc")}
    record["headline"] |= {"by_window": by_window, "by_recording": None}
    with suppress(OSError, ValueError, KeyError, TypeError):
        record["headline"] = score_keys(read_json(folder / "scores.json"))
    with suppress(Exception):  # Damage is reported when the file is used.
        record |= _calibration(folder / "analyses" / "reference.npz")
    return record


def _calibration(path: Path) -> Values:
    """It could move the threshold. It stays unless it contradicts a call that the scores count."""
    with np.load(path, allow_pickle=False) as stored:
        parameters, scores = stored["calibration"], stored["scores"]
    moved = parameters[0] * np.log(scores.clip(min=0.01)) + parameters[1:]
    agrees = (moved.argmax(axis=1) == scores.argmax(axis=1)).all()
    return {"calibration": parameters.tolist()} if agrees else {}


def former_names(key: str, folder: Path) -> list[str]:
    """The files in a run's ``folder`` that may hold an analysis under an earlier name."""
    if key == "controls":
        with suppress(OSError, ValueError):
            return ["checks"] if "confounds" in read_json(folder / "checks.json") else []
    return [_FORMER_NAMES[key]] if key in _FORMER_NAMES else []


def former_variants(name: str) -> list[str]:
    return [key for key in _FORMER_NAMES if key.startswith(f"{name}--")]


def lifted_result(key: str, name: str, folder: Path, run: "RunView") -> Values:
    """The fields of the analysis ``key``, from the files called ``name``."""
    values = read_values(folder, name)
    return _LIFTS[key](values, run) if key in _LIFTS else values


def _maps(values: Values, run: "RunView", paper: bool = False) -> Values:
    """Format 1 has the CNN paper's bands, and format 2 the usual ones beside them."""
    usual = {key[6:]: values.pop(key) for key in list(values) if key.startswith("usual_")}
    return values | usual if usual.get("bands") and not paper else values


def _paper_bands(recipe: Recipe) -> dict[str, Span]:
    from eegx.inspection.perturbation import bands_held
    from eegx.inspection.relevance.ablation import PAPER_BANDS

    return bands_held(PAPER_BANDS, recipe.sfreq, recipe.n_times)


def _checks(values: Values, run: "RunView") -> Values:
    if values.pop("confounds", None) is None:
        return values
    spans = _paper_bands(run.recipe)
    by_title = [
        {band_title(name, spans[name]): lost for name, lost in fold.items()}
        for fold in values["band_losses"]
    ]
    usual = values.pop("usual_band_losses", None)
    return values | {"band_losses": usual or by_title}


def _nuisance_models(values: Values, run: "RunView") -> Values:
    """Format 1 tried each confound alone, among its checks."""
    if "confounds" not in values:
        return {"found": [{"is_near": one["flagged"]} | one for one in values["found"]]}
    found = [
        {
            "source": _SOURCES.get(one["name"], one["name"]),
            "title": one["name"],
            "balanced_accuracy": one["accuracy"] or 1 / len(run.classes),
            "p": one["p"],
            "beats_chance": one["flagged"],
            "is_near": one["predicts"],
            "flagged": one["flagged"],
            "r_within_class": None,
            "followed": False,
            "n_matched": 0,
        }
        for one in values["confounds"]
    ]
    return {"found": sorted(found, key=lambda one: -one["balanced_accuracy"])}


def _profile(values: Values, run: "RunView") -> Values:
    """What it lacks is taken from the dataset, if that is here."""
    from eegx.inspection.profile import make_profile, peaks_of

    if "calibration" not in values:
        return values
    dataset = run.find_dataset()
    if dataset and values.get("pattern") is None:
        return vars(make_profile(dataset.windows, dataset.fingerprints, run.recipe))
    lifted = {key: values[key] for key in ("centre", "spread", "limits", "fingerprints")}
    lifted |= {"invariant": False, "least_relatedness": np.array([-np.inf])}
    lifted["peaks"] = peaks_of(dataset.windows) if dataset else np.zeros((0, 3))
    if values.get("pattern") is None:
        unchecked = {"pattern": np.zeros(0), "least_structure": np.full(2, -np.inf)}
        return lifted | unchecked | {"warnings": [_NO_STRUCTURE]}
    return lifted | {key: values[key] for key in ("pattern", "least_structure")} | {"warnings": []}


def _norms(values: Values, run: "RunView") -> Values:
    from eegx.inspection.indices import INDICES
    from eegx.inspection.norms import make_norms

    if "index_sums" in values:
        return values
    if dataset := run.find_dataset():
        return values | {"index_sums": make_norms(dataset).index_sums}
    return values | {"index_sums": np.zeros((*values["sums"].shape[:3], len(INDICES)))}


def _patterns(values: Values, run: "RunView") -> Values:
    """Couplings kept two steps from a band's edges, and the stored values must stay comparable."""
    return {"testable": True} | values | {"layout": {"margin": 2} | values["layout"]}


_LIFTS: dict[str, Callable[[Values, "RunView"], Values]] = {
    "maps": _maps,
    "maps--paper-bands": lambda values, run: _maps(values, run, paper=True),
    "regions": _maps,
    "checks": _checks,
    "controls": _nuisance_models,
    "profile": _profile,
    "patterns": _patterns,
    "norms": _norms,
}
