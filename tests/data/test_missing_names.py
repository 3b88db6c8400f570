"""Text that only looks like a missing value survives where it is a name."""

import numpy as np
import pandas as pd
import pytest

from eegx.data import find_cohort, make_dataset
from tests.helpers import SIX_SITES, noise, write_edf

NAMES = ["NA", "nan", "null", "None"]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_in_a_manifest(tmp_path, ending):
    for number in range(4):
        write_edf(tmp_path / f"{number}.edf", noise(6, 640, number))
    table = pd.DataFrame(
        {
            "file": [f"{number}.edf" for number in range(4)],
            "subject": NAMES,
            "label": ["NA", "AD"] * 2,
            "age": ["NA", 30, 40, 50],
        }
    )
    getattr(table, "to_csv" if ending == "csv" else "to_excel")(
        tmp_path / f"t.{ending}", index=False
    )
    dataset = make_dataset(find_cohort(tmp_path, manifest=tmp_path / f"t.{ending}"))
    assert dataset.recordings[["subject", "label"]].equals(table[["subject", "label"]])
    np.testing.assert_array_equal(dataset.covariates.age, [np.nan, 30, 40, 50])
    assert any("'NA' under label was read as a name" in note for note in dataset.notes)


@pytest.mark.parametrize(
    ("labels", "classes"), [(["NA", "None"] * 4, {"NA", "None"}), ([1, 2, "NA", 1] * 2, {"1", "2"})]
)
def test_in_a_table_of_samples_but_not_among_numbers(tmp_path, labels, classes):
    table = pd.DataFrame(noise(6, 8 * 512).T, columns=SIX_SITES)
    table = table.assign(subject=np.repeat(["NA", "AB"], 2048), label=np.repeat(labels, 512))
    table.to_csv(tmp_path / "long.csv", index=False)
    windows = make_dataset(find_cohort(tmp_path / "long.csv", sfreq=128)).windows
    assert (set(windows.subjects), set(windows.labels)) == ({"NA", "AB"}, classes)
