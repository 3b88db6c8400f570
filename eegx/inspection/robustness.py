"""Judging held-out recordings again, as another lab would have made them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.preprocessing.montages import FEWEST_AVERAGED
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.windows import Windows
from eegx.evaluation.calls import has_events, judged_as
from eegx.evaluation.results import Robustness
from eegx.inspection.held_out import HeldOut
from eegx.inspection.perturbation import Add, Filter, Mix, Perturbation, frequencies
from eegx.inspection.views import Inputs

_N_WINDOWS, _HIGH_PASS_HZ, _LOW_PASS_HZ, _MAINS_HZ = 120, 1.2, 35.0, 50.0
_SHARED_WITH_THE_CAP = 0.8
Change = Callable[[Windows], Perturbation]


@dataclass(frozen=True)
class Trials:
    found: list[Robustness]
    """The worst first."""


def _butterworth(ratio: Array) -> Array:
    """Of fourth order, run forwards and backwards."""
    return np.asarray(1 / (1 + ratio**8))


def _references(recipe: Recipe, as_imported: Array) -> Iterator[Mix]:
    """Bipolar channels and the Laplacian have none."""
    names, n = recipe.ch_names, len(recipe.ch_names)
    if recipe.reference not in ("recorded", "average") or n < 3 or any("-" in x for x in names):
        return
    if recipe.reference == "recorded":
        # The average of a whole cap takes most, but not all, of what a few channels share.
        taken = 1 if n >= FEWEST_AVERAGED else _SHARED_WITH_THE_CAP
        yield Mix("the average as reference", np.eye(n) - taken / n)
    # A lab whose reference is one of these channels would give no signal there at all.
    site = names.index("Cz") if "Cz" in names else 0
    share = 1 if recipe.reference == "average" else 0.5
    name = f"{names[site]} as reference" if share == 1 else f"a reference near {names[site]}"
    yield Mix(name, as_imported @ (np.eye(n) - share * np.eye(n)[site]))


def _mains_left(recipe: Recipe) -> float:
    """The share of its amplitude that passes the import's filters."""
    top = recipe.bandpass_hz[1] if recipe.bandpass_hz else np.inf
    if recipe.notch_hz == _MAINS_HZ or recipe.sfreq <= 2 * _MAINS_HZ:
        return 0.0
    return float(np.interp(_MAINS_HZ / top, [1, 1.25], [1, 0]))


def _changes(windows: Windows, recipe: Recipe, seed: int) -> Iterator[tuple[str, Change]]:
    (_, n, n_times), freqs = windows.shape, frequencies(windows)
    mixing = Mix("the import", np.eye(n) - (1 / n if recipe.reference == "average" else 0))
    gains = [
        Mix(f"{name} the gain", gain * np.eye(n)) for name, gain in (("half", 0.5), ("twice", 2))
    ]
    high = _butterworth(_HIGH_PASS_HZ / freqs.clip(min=1e-3))
    filters = [
        Filter(f"a high-pass at {_HIGH_PASS_HZ:g} Hz", high),
        Filter(
            f"a low-pass at {_LOW_PASS_HZ:g} Hz",
            _butterworth(freqs / _LOW_PASS_HZ),
            keeps_trend=True,
        ),
    ]
    for one in (*_references(recipe, mixing.matrix), *gains, *filters):
        yield one.name, lambda _, one=one: one  # type: ignore[misc]
    size, rng = np.median(windows.to_array().std(axis=2)), np.random.default_rng(seed)

    def mains(part: Windows) -> Perturbation:
        phases = (
            2
            * np.pi
            * (_MAINS_HZ * np.arange(n_times) / part.sfreq + rng.random((len(part), 1, 1)))
        )
        strengths = size * _mains_left(recipe) * rng.random((n, 1))
        return Add("mains", strengths * np.sin(phases)).then(mixing)

    def noise(part: Windows) -> Perturbation:
        """As loud as the EEG, which is too quiet to be repaired. Each recording has its own."""
        own = pd.util.hash_array(part.table.recording.to_numpy(object)) % n
        is_noisy = (own[:, None] == np.arange(n))[..., None]
        return Add("noise", is_noisy * rng.normal(0, size, part.shape)).then(mixing)

    if _mains_left(recipe):
        yield "mains noise", mains
    yield "one noisy electrode", noise


def try_other_labs(inputs: Inputs) -> Trials:
    """A recording's score is moved by as much as its sampled windows' scores move."""
    run, sample = inputs.run, HeldOut.of(inputs, _N_WINDOWS)
    table = run.table.iloc[sample.rows].reset_index(drop=True)
    before, are_events = judged_as(run.table, run.probabilities)[sample.rows], has_events(run.table)
    counted = np.ones(len(table), bool) if are_events else ~table.recording.duplicated().to_numpy()
    found: list[Robustness] = []
    for name, change in _changes(inputs.windows[sample.rows], run.recipe, run.seed):
        try:
            moved = sample.probabilities(change) - sample.unchanged
        except EegxError:
            # A user's pipeline may give no answer at all, as under the average of a few channels.
            found.append({"change": name, "flipped": 1.0, "shift": 1.0})
            continue
        moved = (moved if are_events else judged_as(table, moved))[counted]
        flips = (before[counted] + moved).argmax(axis=1) != before[counted].argmax(axis=1)
        shift = float(np.abs(moved).max(axis=1).mean())
        found.append({"change": name, "flipped": float(flips.mean()), "shift": shift})
    return Trials(sorted(found, key=lambda one: (-one["flipped"], -one["shift"])))
