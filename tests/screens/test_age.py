"""The age that one person is compared at."""

from dataclasses import replace

import pytest

from eegx import EegxError
from eegx.data import simulate_cohort
from tests.helpers import SIX_SITES, write_edf
from tests.screens.visiting import visit


@pytest.fixture
def patients(workspace, tmp_path):
    """Two new files, and a run whose people have ages."""
    cohort = simulate_cohort(n_subjects=12, duration_s=6, ch_names=SIX_SITES)
    entries = [replace(e, covariates={"age": 40.0 + n // 2}) for n, e in enumerate(cohort.entries)]
    workspace.add_dataset("study", replace(cohort, entries=tuple(entries[:20])))
    workspace.train("study", "band-power", {"n_trees": 5}, n_folds=2)
    return [write_edf(tmp_path / f"{n}.edf", entries[n].open()[0].to_array()) for n in (20, 22)]


def test_an_impossible_age_is_refused(cli, workspace, patients):
    assert "from 0 to 120" in cli("predict", "latest", patients[0], "--age=300", refused=True)
    for age in (300, -1, float("nan")):
        with pytest.raises(EegxError, match="cannot be right"):
            workspace.predict("latest", patients[0], age=age)


def test_the_next_person_does_not_get_the_last_ones_age(patients):
    def field(kind, label):
        return next(one for one in getattr(app, kind) if one.label == label)

    app = visit("predict")
    field("text_input", "File, folder or zip").set_value(str(patients[0])).run()
    field("number_input", "The person's age").set_value(70.0).run()
    assert field("number_input", "The person's age").value == 70
    field("text_input", "File, folder or zip").set_value(str(patients[1])).run()
    age = field("number_input", "The person's age")
    assert (age.value, age.max) == (None, 120)
