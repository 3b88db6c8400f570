"""Nothing leaves with a name in it unless that is asked for: no download, report or part."""

import io
import zipfile

import pytest
import streamlit as st

from eegx.explain.registry import ANALYSES
from eegx.inspection.studies.settings import STUDIES, StudySettings
from eegx.report.exports import to_csv
from tests.helpers import names_doe, people, text_in, write_edf
from tests.screens.visiting import visit

VIEWS = {
    "signals": ["Traces", "Spectra", "Quality", "One recording"],
    "states": ["Clusters", "States over time"],
    "relevance": ["Channels", "Bands", "Channel interactions", "Band interactions", "Prototypes"],
    "studies": [STUDIES["learning"], STUDIES["transfer"]],
}
SCREENS = ("data", "compare", "leaderboard", "results", "trust", "features", "connectivity")


@pytest.fixture
def words_for_pictures(monkeypatch):
    """Rendering is slow, and a picture says no more than its title, its foot and its data."""

    def described(chart, title, source, kind):
        return f"{title} {source}".encode() + to_csv(chart.table())

    monkeypatch.setattr("eegx.report.page.to_print", described)
    monkeypatch.setattr("pages.widgets.figures.to_print", described)


@pytest.fixture
def downloads(monkeypatch, words_for_pictures, tmp_path):
    """Visits a screen, and gives what each of its downloads is called and holds."""
    offered = []
    monkeypatch.setattr(
        st, "download_button", lambda _, make, name, *a, **k: offered.append((name, make))
    )

    def text(name, content):
        if name.endswith(".eegx"):
            zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "model")
            return text_in(tmp_path / "model")
        return name + (content if isinstance(content, str) else content.decode())

    def of(screen, state=(), **address):
        offered.clear()
        visit(screen, state, **address)
        assert offered, (screen, address)
        return {name: text(name, make()) for name, make in offered}

    return of


@pytest.mark.slow
def test_no_download_holds_a_name_unless_the_switch_is_on(clinic, downloads):
    clinic.study("Doe clinic", StudySettings(kind="learning").model_dump())
    clinic.study("Doe clinic", StudySettings(kind="transfer").model_dump())
    places = [(screen, {}) for screen in SCREENS]
    places += [(screen, {"view": view}) for screen, views in VIEWS.items() for view in views]
    for screen, address in places:
        saved = downloads(screen, **address)
        assert [name for name, text in saved.items() if names_doe(text)] == [], (screen, address)
    for screen in ("data", "compare", "results"):
        assert any(map(names_doe, downloads(screen, {"keep names": True}).values()))


@pytest.mark.thorough
def test_no_report_or_part_of_any_analysis_holds_a_name(clinic, words_for_pictures, tmp_path):
    run, dataset = clinic.run(), clinic.datasets()[0]
    file = write_edf(tmp_path / "Doe.edf", people(1, seed=9).entries[1].open()[0].to_array())
    results = [run, *clinic.predict(run, file)]
    results += [run.analysis(name) for name, is_ready in run.analyses().items() if is_ready]
    results += [dataset.analysis(one.name) for one in ANALYSES.values() if one.of == "dataset"]
    for number, result in enumerate(results):
        folder = tmp_path / str(number)
        result.write_report(folder / "report.html", parts=folder)
        assert not names_doe(text_in(folder) + str([path.name for path in folder.iterdir()])), (
            result
        )
        result.write_report(folder / "report.html", identifiers=True)
        assert names_doe(text_in(folder))
