"""Where classes take turns within people, an outlier may be the class, as a seizure is."""

from dataclasses import replace

from eegx.data.datasets.dataset import Dataset, recording_table
from eegx.data.datasets.remarks import UNEVEN_REJECTION, remarks
from eegx.data.preprocessing.rejection import with_outliers


def sparing_the_class(dataset: Dataset) -> Dataset:
    """Keeps the outliers of every class alike, if those of one class are many more."""
    table = dataset.all_windows.table
    is_paired = table.groupby("subject").label.nunique().median() > 1
    is_mixed = table.groupby("subject" if is_paired else "recording").label.transform("nunique") > 1
    shares = table.outlying[is_mixed].groupby(table.label).mean()
    if dataset.recipe.keeps_outliers or not shares.max() - shares.min() > UNEVEN_REJECTION:
        return dataset
    windows, recipe = (
        with_outliers(dataset.all_windows),
        replace(dataset.recipe, keeps_outliers=True),
    )
    recordings, spectra = recording_table(windows, dataset.recordings, recipe)
    outdated = remarks(dataset.recordings)
    notes = (
        f"No window was rejected for its amplitude against the others. That would have taken "
        f"{shares.max():.0%} of {shares.idxmax()} and {shares.min():.0%} of {shares.idxmin()}, so "
        "large swings are part of what marks the class.",
        *remarks(recordings),
        *(note for note in dataset.notes if note not in outdated),
    )
    return replace(
        dataset,
        all_windows=windows,
        recordings=recordings,
        spectra=spectra,
        recipe=recipe,
        notes=notes,
    )
