"""The analyses that Python can compute from bare windows, outside any workspace."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from eegx.base.progress import Progress, silent
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows
from eegx.explain.analysis import Analysed
from eegx.explain.comparison.section import COMPARISON
from eegx.explain.states.section import CLUSTERS, STATES
from eegx.features.measures.registry import TIMED
from eegx.inspection.comparison.measuring import Request
from eegx.inspection.comparison.result import Comparison
from eegx.inspection.states.clusters import Clusters, cluster_graphs
from eegx.inspection.states.graph_set import GraphSet, compare_graphs
from eegx.inspection.states.metastable import States, lasting_states

__all__ = ["compare_classes", "compare_graphs", "find_clusters", "find_states"]


def compare_classes(
    windows: Windows,
    measure: str = "",
    band: str = "alpha",
    *,
    beside: bool = True,
    factors: pd.DataFrame | None = None,
    adjust: Sequence[str] | str = (),
    by: str | None = None,
    against: str | None = None,
    span_s: tuple[float, float] | None = None,
    at: Sequence[str] | str = (),
    reference: str | None = None,
    progress: Progress = silent,
) -> Analysed[Comparison]:
    """Test how the classes differ in power or connectivity, over subjects. It needs no model.

    Parameters
    ----------
    windows : Windows or mne.Epochs
        The labelled windows.
    measure : str
        'power', 'relpower', 'ratio', 'alpha-peak', 'slope', 'spectrum', or a connectivity measure
        such as 'coh', 'imcoh', 'wpli' or 'plv'. Trials also have 'erp' and 'tfr'. The default is
        'erp' for trials, and otherwise 'coh'.
    band : str
        A band's name, a range such as '8-13', or 'own-alpha' for each subject's own peak. A ratio
        takes two, as in 'theta/beta'.
    beside : bool
        Whether to compute coherence, wPLI, imaginary coherence and power as well, which tell
        coupling from one shared source; and the measure under the other references.
    factors : pandas.DataFrame, optional
        What the next three name: a row for each window, or for each subject with their name as
        its index. A stored dataset's ``analysis('comparison')`` supplies its own.
    adjust : sequence of str
        Covariates to allow for.
    by : str, optional
        A second factor, whose interaction with the class is tested.
    against : str, optional
        A column of numbers to correlate the measure with.
    span_s, at : (float, float) and sequence of str, optional
        For 'erp' and 'tfr', the time and the electrodes whose mean is tested.
    reference : str, optional
        The one that the windows are in, if not the average of an import or as recorded.
    progress : callable, optional
        Called with a stage's name, the work done and the stage's total.

    Returns
    -------
    Analysed
        With ``n_subjects``, ``paired``, ``floors`` and the tests ``overall``, ``cells`` and
        ``regions``; and with ``findings``, ``figures``, ``tables`` and ``write_report``.
    """
    are_epochs, windows = not isinstance(windows, Windows), as_windows(windows)
    if are_epochs and measure in TIMED:
        windows = replace(windows, tmin=windows.tmin or 0.0)
    reference = reference or ("average" if windows.has_common else "recorded")
    request = Request(
        measure, band, beside, adjust, by, against, reference, progress, span_s=span_s, at=at
    )
    return Analysed(COMPARISON, request.answer(windows, factors))


def find_clusters(graphs: GraphSet) -> Analysed[Clusters]:
    """Cluster the windows by k-means on the kernel principal components of their graphs.

    Parameters
    ----------
    graphs : GraphSet
        From ``compare_graphs``.

    Returns
    -------
    Analysed
        With ``points`` of shape (n_windows, n_components), ``n_clusters``, ``groupings`` by number
        of clusters and ``curves``; and with ``findings``, ``figures`` and ``tables``.
    """
    return Analysed(CLUSTERS, cluster_graphs(graphs))


def find_states(graphs: GraphSet, lag: int = 1, n_states: int | None = None) -> Analysed[States]:
    """Find the states of connectivity that last, from the slow Koopman eigenfunctions.

    Parameters
    ----------
    graphs : GraphSet
        From ``compare_graphs``.
    lag : int
        How many window lengths ahead each window is compared.
    n_states : int, optional
        By default, the number that the gap in the eigenvalues gives.

    Returns
    -------
    Analysed
        With ``n_states``, each window's ``assignment``, ``eigenvalues``, ``shuffled``,
        ``gap_is_clear``, ``dwell_times``, ``transitions`` and ``mean_graphs``; and with
        ``findings``, ``figures`` and ``tables``.
    """
    return Analysed(STATES, lasting_states(graphs, lag, n_states))
