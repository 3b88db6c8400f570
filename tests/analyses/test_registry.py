"""One registration serves the screens, the commands, the report, notebooks and model files."""

import subprocess
import sys
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from typing_extensions import TypedDict

from eegx import EegxError
from eegx.base.arrays import Array
from eegx.base.identifiers import Identifies, Pseudonyms, RecordingName, Session, Subject
from eegx.explain import compare_classes, compare_graphs, find_clusters
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.registry import ANALYSES, register
from eegx.features.measures.registry import MEASURES, Measure
from eegx.plots.bars import Bars
from eegx.report.section import Panel
from eegx.workspace import Workspace
from tests.helpers import named_doe, names_doe, people, text_in, with_images, write_edf
from tests.screens.visiting import visit


@dataclass(frozen=True)
class Hardest:
    """No field is called 'subject', so only its type can give it away."""

    who: Subject
    scores: dict[Subject, float]


def find_hardest(inputs):
    scores = {row["subject"]: row["balanced_accuracy"] for row in inputs.run.scores["subjects"]}
    return Hardest(min(scores, key=scores.get), scores)


def present_hardest(section, found, run):
    section.finding(f"The toy finds {found.who} hardest.")
    table = pd.Series(found.scores, name="Score").rename_axis("Who").to_frame()
    section.show(Panel(Bars(table, "Score", ["#000000"]), "Toy bars", "Higher is easier."))
    section.data["toy_hardest"] = found.who


@pytest.fixture
def toy():
    register(
        Analysis(
            name="toy",
            views=(View("Toy", "relevance", present_hardest),),
            result=Hardest,
            compute=find_hardest,
            task=Task("Play"),
        )
    )
    yield
    del ANALYSES["toy"]


@pytest.mark.thorough
def test_a_toy_analysis_registered_in_one_place_shows_everywhere(toy, cli, workspace, tmp_path):
    workspace.add_dataset("study", named_doe(people(3)))
    run = workspace.train("study", "band-power", {"n_trees": 5})
    who = run.analysis("toy").who
    assert who.startswith("Doe")
    assert any(
        f"finds {who} hardest" in one.value for one in visit("relevance", view="Toy").markdown
    )
    assert cli("explain")["toy_hardest"] == who
    assert f"The toy finds {who} hardest." in run.analysis("toy").findings
    cli("report", "-o", tmp_path / "report.html")
    report = with_images((tmp_path / "report.html").read_text("utf-8"))
    pseudonym = f"Subject {'ABC'[sorted(run.analysis('toy').scores).index(who)]}"
    assert f"finds {pseudonym} hardest" in report
    assert ('alt="Toy bars"' in report, "Doe" in report) == (True, False)
    cli("export", "-o", tmp_path / "model.eegx")
    copy = Workspace(tmp_path / "elsewhere").import_model(tmp_path / "model.eegx")
    assert copy.analysis("toy").who == pseudonym
    assert copy.analysis("toy").scores[pseudonym] == run.analysis("toy").scores[who]
    assert "Doe" not in text_in(copy.folder)


def test_a_run_from_before_an_analysis_existed_is_offered_it(clinic, toy, cli):
    assert "toy_hardest" not in cli("explain")
    assert visit("relevance", view="Toy").button[0].label == "Play"
    assert cli("explain", "--add", "toy")["toy_hardest"].startswith("Doe")


def test_a_toy_measure_registered_in_one_place_can_be_compared(cli, clinic, monkeypatch):
    def size(freqs, density, span):
        return np.sqrt(density[:, (freqs >= span[0]) & (freqs < span[1])].sum(axis=1))

    monkeypatch.setitem(MEASURES, "size", Measure("size", "How large.", "channel", size, "µV"))
    found = cli("compare", "Doe clinic", "--measure", "size")
    assert max(found["channels"], key=lambda row: row["difference"])["channel"] in ("O1", "O2")
    said = [one.value for one in visit("compare", measure="size").markdown]
    assert any("size is significantly higher in “closed”" in one for one in said)


@pytest.mark.thorough
def test_the_report_holds_every_figure_of_the_screens_and_no_name(clinic, shown, tmp_path):
    for screen in ("results", "trust", "features", "connectivity"):
        visit(screen)
    visit("features", view="Patterns"), visit("connectivity", view="Coupling")
    for view in ("Channels", "Bands", "Channel interactions", "Band interactions", "Prototypes"):
        visit("relevance", view=view)
    report = clinic.run().report()
    titles = [panel.title for section in report.sections for panel in section.panels]
    assert sorted(titles) == sorted(title for _, title, _, _ in shown)
    assert {"Importance by electrode", "Which bands mattered", "Typical: closed"} <= set(titles)
    page = with_images(report.html())
    assert page.count("<img") == len(titles)
    tables = [table.frame for section in report.sections for table in section.tables]
    tables += [panel.chart.table() for section in report.sections for panel in section.panels]
    assert not names_doe(page + "".join(table.to_csv() for table in tables))
    assert "Subject A" in page


def test_an_analysis_gives_findings_figures_and_tables_and_takes_the_screens_choices(clinic):
    run = clinic.run()
    found = run.analysis("connectivity", band="theta")
    assert found.findings[0].startswith("Coherence mattered most in the alpha (8–12 Hz) band")
    assert all(isinstance(figure, go.Figure) for figure in found.figures)
    title = "Theta (4–8 Hz) coherence by class"
    assert found.figures[title].layout.title.text == title
    assert found.tables["Band rank"].Points.sum() == 15 * 15
    assert len(run.analysis("features", top=3).tables["Top features"]) == 3
    assert run.analysis("scores")._repr_html_().count("<img") == 3
    assert run.analyses()["retraining"] is False
    for options, message in (({"band": "thetta"}, "mean 'theta'"), ({"bnad": 1}, "mean 'band'")):
        with pytest.raises(EegxError, match=message):
            _ = run.analysis("connectivity", **options).findings
    with pytest.raises(EegxError, match="Only a GKKE run"):
        run.analysis("graphs")


@pytest.mark.thorough
def test_comparisons_clusters_and_predictions_present_themselves_without_names(clinic, tmp_path):
    dataset = clinic.datasets()[0]
    file = write_edf(tmp_path / "Doe.edf", people(1, seed=9).entries[1].open()[0].to_array())
    (prediction,) = clinic.predict("latest", file)
    comparison = compare_classes(dataset.windows, "power")
    assert "significantly higher in “closed”" in comparison.findings[0]
    assert prediction.findings[0].startswith("This recording is more like “closed” than")
    assert comparison.tables["Tests"].p.iloc[-1] == comparison.overall.p[0]
    stored = [dataset.analysis(name) for name in ("comparison", "quality", "states")]
    for result in (comparison, prediction, find_clusters(compare_graphs(dataset.windows)), *stored):
        assert isinstance(result.figures[0], go.Figure)
        said = [
            [report.subtitle, section.title, section.footer, section.sentences("finding", "method")]
            + [table.frame.to_csv() for table in section.tables]
            + [panel.how_to_read + panel.chart.table().to_csv() for panel in section.panels]
            for report in (result.report(), result.report(identifiers=True))
            for section in report.sections
        ]
        half = len(said) // 2
        assert ("Doe" in str(said[:half]), "Doe" in str(said[half:])) == (False, True)
    parts = comparison.write_report(tmp_path / "out" / "c.html", parts=tmp_path / "out")
    assert {path.suffix for path in parts} == {".csv", ".svg", ".pdf"}
    assert tmp_path / "out" / "tests.csv" in parts
    assert "Doe" not in text_in(tmp_path / "out")


class Visit(TypedDict):
    when: Session
    files: list[RecordingName]


@dataclass(frozen=True)
class Nested:
    visits: dict[Subject, list[Visit]]
    pairs: list[tuple[Subject, str]]
    maybe: Subject | None
    many: Annotated[Array, Identifies("subject")]


def test_names_are_replaced_wherever_a_type_declares_them_and_nowhere_else():
    table = pd.DataFrame(
        {"subject": ["Roe", "Doe"], "session": ["am", ""], "recording": ["b", "a"]}
    )
    visits = {"Roe": [{"when": "am", "files": ["a", "lost"]}]}
    found = Pseudonyms.of(table).apply(
        Nested(visits, [["Doe", "Doe"]], "Roe", np.array(["Doe"])), Nested
    )
    assert found.visits == {
        "Subject B": [{"when": "Session A", "files": ["Recording A", "Another recording"]}]
    }
    assert (found.pairs, found.maybe) == ([["Subject A", "Doe"]], "Subject B")
    assert found.many.tolist() == ["Subject A"]


def test_a_screen_loads_no_library_that_only_training_needs():
    script = (
        "import sys, eegx.explain.registry, eegx.workspace.analyses;"
        "print(*{'sklearn', 'torch', 'mne', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
