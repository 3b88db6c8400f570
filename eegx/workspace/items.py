"""What a workspace hands to its user: stored datasets, runs and studies, with their analyses."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegx.base.progress import Progress, silent
from eegx.base.text import comma_list, listing
from eegx.workspace.store.datasets import DatasetFolder
from eegx.workspace.store.integrity import reading
from eegx.workspace.store.runs import RunFolder
from eegx.workspace.store.studies import StudyFolder

if TYPE_CHECKING:
    import pandas as pd

    from eegx.explain.analysis import Analysed
    from eegx.report.page import Report
    from eegx.report.section import Section


class StoredDataset(DatasetFolder):
    """A preprocessed cohort in a workspace.

    Attributes
    ----------
    name : str
    windows : Windows
        The kept windows, memory-mapped.
    recordings : pandas.DataFrame
        A row for each recording and class, with its subject and its counts of windows.
    covariates : pandas.DataFrame
        By recording, the other columns of the table that it was imported with.
    factors : pandas.DataFrame
        All that is known of each kept window: its covariates, its event and its label.
    """

    def analysis(self, name: str, **options: Any) -> "Analysed[Any]":
        """Compute an analysis that needs no model.

        Parameters
        ----------
        name : str
            'description', 'comparison', 'clusters', 'states', 'spectra', 'quality' or 'recording'.
        **options
            Its settings, such as ``measure`` and ``band``, and any choice that its screen offers.

        Returns
        -------
        Analysed
            With ``findings``, ``caveats``, ``figures``, ``tables``, ``result`` and
            ``write_report``. It displays in a notebook.
        """
        from eegx.explain.analysis import Analysed
        from eegx.explain.registry import get_analysis

        analysis = get_analysis(name, "dataset")
        settings = {key: options.pop(key) for key in analysis.settings if key in options}
        result = analysis.compute(self, **settings) if analysis.compute else None
        return Analysed(analysis, result, self, options)

    def measures(
        self,
        measure: str | Sequence[str] = (),
        band: str | Sequence[str] = (),
        *,
        span_s: tuple[float, float] | None = None,
        identifiers: bool = False,
        progress: Progress = silent,
    ) -> "pd.DataFrame":
        """Give each subject's measures as one tidy table.

        Parameters
        ----------
        measure, band : str or sequence of str
            As for a comparison. By default, all of them.
        span_s : (float, float), optional
            For 'erp' and 'tfr', the time to measure. By default, each 100 ms of the trials.
        identifiers : bool
            Whether to keep the subjects' names, and the values of the table that are neither
            measurements nor shared by several people.
        progress : callable, optional
            Called with a stage's name, the work done and the stage's total.

        Returns
        -------
        pandas.DataFrame
            With subject, class, measure, band, channel, channel_2 and value, then the covariates.
        """
        from eegx.inspection.comparison.tidy import measure_table

        measures, bands = (
            comma_list(one) if isinstance(one, str) else one for one in (measure, band)
        )
        return measure_table(self.with_names(identifiers), measures, bands, span_s, progress)

    def opening(self) -> "list[Section]":
        # It is computed with the names, which tell what is personal.
        return self.with_own_names().analysis("description").with_names(self.has_names).sections()

    def methods(self) -> "Section":
        from eegx.workspace.methods import account_of, dataset_methods

        account = account_of(self.record, self.changes)
        return dataset_methods(self.record, self.record["n_subjects"], account)


class Run(RunFolder):
    """A cross-validated model. It opens and explains itself without its dataset or the cache.

    Attributes
    ----------
    id : str
    name : str
        Empty until ``Workspace.rename_run`` gives one.
    received : str or None
        When it was added from a model file.
    classes : list of str
    scores : dict
        By ``window`` and by ``recording``, with intervals, and the ``chance`` test.
    table : pandas.DataFrame
        Each window's subject, session, recording, start_s, label and the fold that tested it.
    probabilities : ndarray of shape (n_windows, n_classes)
        Out of fold.
    """

    def _repr_html_(self) -> str:
        return self.analysis("findings")._repr_html_()

    def analysis(self, name: str, **options: Any) -> "Analysed[Any]":
        """Load an analysis of this run, or compute and store it if the run lacks it.

        Parameters
        ----------
        name : str
            Such as 'scores', 'relevance', 'maps', 'checks' or 'features'; ``analyses()`` lists
            those that apply. Computing one needs the run's dataset in the workspace.
        **options
            Any choice that its screen offers, such as ``band='theta'``.

        Returns
        -------
        Analysed
            With ``findings``, ``caveats``, ``figures``, ``tables``, ``result`` and
            ``write_report``. It displays in a notebook.
        """
        from eegx.explain.registry import get_analysis
        from eegx.workspace.analyses import add_analysis

        analysis = get_analysis(name, "run").with_switches(options)
        add_analysis(self, analysis)
        chosen = {key: value for key, value in options.items() if key not in analysis.settings}
        return analysis.stored_in(self, **chosen)

    def analyses(self) -> dict[str, bool]:
        """The names that ``analysis`` takes for this run, and whether each is computed already."""
        from eegx.explain.registry import ANALYSES

        offered = (one for one in ANALYSES.values() if one.views and one.applies_to(self))
        return {one.name: one.is_ready(self) for one in offered}

    def report(self, identifiers: bool = False) -> "Report":
        from eegx.explain.registry import run_sections
        from eegx.report.page import Report, subtitle

        run = self if identifiers else self.anonymised()
        verdict, *details = run_sections(run)
        return Report(
            f"{run.model.title}: {listing(run.classes)}",
            subtitle(run.caption, identifiers),
            [verdict, *run.opening(), *details, run.methods()],
        )

    def write_report(
        self, path: Path | str, *, parts: Path | str | None = None, identifiers: bool = False
    ) -> list[Path]:
        """Write every finding, figure and table that the run has as one HTML page.

        Parameters
        ----------
        path : path-like
            The page. It opens offline, and prints.
        parts : path-like, optional
            A folder for each table as CSV, and each figure as CSV, SVG and PDF.
        identifiers : bool
            Whether to keep the names of subjects, files and the dataset.

        Returns
        -------
        list of Path
            The files written to ``parts``.
        """
        return self.report(identifiers).save(path, parts)

    def opening(self) -> "list[Section]":
        dataset = self.find_dataset()
        return StoredDataset(dataset.folder).with_names(self.has_names).opening() if dataset else []

    def methods(self) -> "Section":
        from eegx.workspace.methods import run_methods

        return run_methods(self)


class StoredStudy(StudyFolder):
    def analysis(self, **options: Any) -> "Analysed[Any]":
        from eegx.explain.analysis import Analysed
        from eegx.explain.studies.section import STUDY_OF_KIND

        with reading(self.folder):
            analysis = STUDY_OF_KIND[self.kind]
            assert analysis.result is not None
            return Analysed(analysis, analysis.result(**self.values), self, options)

    def opening(self) -> "list[Section]":
        return []

    def methods(self) -> "Section":
        from eegx.workspace.methods import study_methods

        return study_methods(self)
