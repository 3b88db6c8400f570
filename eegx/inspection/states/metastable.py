"""States of connectivity that last, from the Koopman operator's slow eigenfunctions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import single_threaded_blas, thread_map
from eegx.data.timing import spans, time_pairs
from eegx.features.embeddings.koopman import Koopman
from eegx.inspection.states.graph_set import GraphSet
from eegx.stats.clustering import Agreement, k_means

MOST_STATES = 12
N_SHUFFLES = 99
_N_EIGENVALUES = MOST_STATES + 4


@dataclass(frozen=True)
class States:
    graphs: GraphSet
    eigenvalues: Array
    """Real parts, largest first. The first, near 1, belongs to the constant and is always there."""
    shuffled: Array
    """For each of them, the most that it reached with the windows shuffled in time."""
    n_at_gap: int
    """How many states the eigenvalues show; 1 if none stands above the shuffled ones."""
    assignment: Array
    """Each window's state, numbered from 0 by falling size."""
    lag_s: float

    @property
    def named_rows(self) -> pd.DataFrame:
        return self.graphs.windows.table

    @property
    def n_states(self) -> int:
        return int(self.assignment.max()) + 1

    @property
    def floor(self) -> float:
        """What an eigenvalue must exceed."""
        return _floor(self.shuffled)

    @property
    def gap_is_clear(self) -> bool:
        """Whether it is over twice any other. Slow drift gives an even slope, with no states."""
        gaps = -np.diff(self.eigenvalues)[1:]
        if self.n_at_gap < 2 or len(gaps) < self.n_at_gap - 1:
            return False
        return bool(gaps[self.n_at_gap - 2] > 2 * np.delete(gaps, self.n_at_gap - 2).max(initial=0))

    @cached_property
    def agreement(self) -> Agreement:
        return Agreement.of(self.assignment, self.graphs.windows.table)

    @cached_property
    def visits(self) -> pd.DataFrame:
        """Each unbroken stay: recording, state, start_s, stop_s, and the next state or −1."""
        return spans(self.graphs.windows.table, self.graphs.windows.window_s, self.assignment)

    @property
    def dwell_times(self) -> pd.DataFrame:
        """By state: its share of the windows, its visits, and their median and longest seconds."""
        seconds = (self.visits.stop_s - self.visits.start_s).groupby(self.visits.state)
        summary = seconds.agg(visits="size", median_s="median", longest_s="max")
        return summary.assign(share=np.bincount(self.assignment) / len(self.assignment))

    @property
    def transitions(self) -> Array:
        """(from, to) counts of switches."""
        switches = self.visits[self.visits.next >= 0]
        counts = np.zeros((self.n_states, self.n_states), int)
        np.add.at(counts, (switches.state.to_numpy(), switches.next.to_numpy()), 1)
        return counts

    @cached_property
    def mean_graphs(self) -> Array:
        """(state, pair) weights."""
        return np.asarray(pd.DataFrame(self.graphs.weights).groupby(self.assignment).mean())

    def distinctions(self, state: int) -> Array:
        """Each pair's Cohen's d between the state's windows and all the others."""
        sides = pd.DataFrame(self.graphs.weights, dtype=float).groupby(self.assignment == state)
        sizes, means = sides.count(), sides.mean()
        spread = np.sqrt((sides.var(ddof=0) * sizes).sum() / (sizes.sum() - 2))
        return np.nan_to_num(np.asarray(means.diff().iloc[-1] / spread.where(spread > 0)))


def lasting_states(graphs: GraphSet, lag: int = 1, n_states: int | None = None) -> States:
    if lag < 1:
        raise EegxError(f"The lag is {lag}. Overlapping windows are always alike: give 1 or more.")
    if n_states is not None and not 1 <= n_states <= MOST_STATES:
        raise EegxError(f"Ask for 1 to {MOST_STATES} states, not {n_states}.")
    windows = graphs.windows
    pairs = time_pairs(windows.table, windows.window_s, lag)
    koopman = Koopman(graphs.similarities, pairs)
    projection, eigenvalues = koopman.eigenfunctions(_N_EIGENVALUES)
    with single_threaded_blas():
        generators = np.random.default_rng(graphs.seed).spawn(N_SHUFFLES)
        shuffled = np.max(thread_map(koopman.shuffled_eigenvalues, generators), axis=0)
    shuffled = shuffled[: len(eigenvalues)]
    n_at_gap = count_states(eigenvalues, _floor(shuffled))
    k = n_states or n_at_gap
    assignment = k_means(projection.of_all(graphs.similarities)[:, :k], k, graphs.seed)
    lag_s = float(np.median(np.diff(windows.table.start_s.to_numpy()[pairs])))
    return States(graphs, eigenvalues, shuffled, n_at_gap, assignment, lag_s)


def _floor(shuffled: Array) -> float:
    return float(shuffled[1]) if len(shuffled) > 1 else 1.0


def count_states(eigenvalues: Array, floor: float) -> int:
    """Those above the floor, up to the largest gap that follows one of them."""
    n_above = min(int((eigenvalues[1:] > floor).sum()), MOST_STATES - 1)
    gaps = -np.diff(np.append(eigenvalues, 0))[1 : n_above + 1]
    return 2 + int(gaps.argmax()) if n_above else 1
