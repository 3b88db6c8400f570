"""The way through the screens: what is offered, what follows the visitor, and the tour."""

import ast
import re

import pytest

from eegx.explain.tour import eye_states
from eegx.inspection.studies.settings import STUDIES
from eegx.workspace import Workspace
from eegx.workspace.jobs.queue import list_jobs
from eegx.workspace.store.naming import run_titles
from pages.widgets.wording import for_screen
from tests.helpers import CHECKOUT, people
from tests.screens.visiting import assert_printable, visit

STEPS = ("One person", "Alpha", "Coherence", "Where", "Which band", "A classifier")


@pytest.fixture
def asked(workspace, monkeypatch):
    """The steps of the jobs that were started. None of them runs."""
    monkeypatch.setattr("eegx.workspace.jobs.queue.Job.launch", lambda job: None)
    return lambda: [job.steps for job in list_jobs(workspace.root)]


def sidebar(app):
    return [link.proto.label for link in app.sidebar.get("page_link")]


def click(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def test_the_sidebar_shows_the_main_path_and_only_screens_that_the_run_can_fill(clinic):
    path = ["Start", "Data", "Compare classes", "Train", "Results", "One person", "Tour"]
    assert sidebar(visit("start")) == path
    within = set(sidebar(visit("results"))) - set(path)
    assert {"Can I trust this?", "Features", "Relevance"} <= within
    assert "Graphs" not in within


def test_the_chosen_run_brings_its_dataset_along(clinic):
    clinic.add_dataset("newer", people(2))
    app = visit("results", run=clinic.run().id)
    app.query_params.clear()
    app.switch_page("views/signals.py").run()
    assert app.selectbox(key="dataset").value == clinic.dataset("Doe clinic").id


def test_traces_remembers_its_recording(clinic):
    app = visit("signals", recording="3")
    for screen in ("start", "signals"):
        app.query_params.clear()
        app.switch_page(f"views/{screen}.py").run()
    assert app.selectbox(key="chosen Recording").value == "3"


def test_named_runs_copies_and_colleagues_runs_are_told_apart(clinic, cli, tmp_path):
    clinic.export(clinic.run().id, tmp_path / "model.eegx")
    own = clinic.rename_run(clinic.run(), "Pilot") or clinic.run()
    copy = clinic.import_model(tmp_path / "model.eegx")
    titles = run_titles(clinic.runs())
    assert titles[own.id] == "1. Pilot, Fusion Forest"
    assert titles[copy.id].endswith("(copy of 1)")
    by_copy, by_own = (clinic.held_out(run, run.table.recording.iat[-1]) for run in (copy, own))
    assert len(by_own.deviations)
    assert by_copy.deviations.equals(by_own.deviations)
    assert by_copy.probabilities == pytest.approx(by_own.probabilities)
    colleague = Workspace(tmp_path / "colleague")
    colleague.import_model(tmp_path / "model.eegx")
    assert next(iter(run_titles(colleague.runs()).values())).endswith("(from a file)")
    cli("rename", "--run", own.id, "Final")
    assert clinic.run(own.id).summary()["name"] == "Final"


@pytest.mark.slow
def test_a_colleagues_model_is_offered_nothing_that_needs_its_data(workspace, tmp_path):
    sender = Workspace(tmp_path / "sender")
    sender.add_dataset("theirs", people(4))
    sender.export(sender.train("theirs", "band-power", n_folds=2).id, tmp_path / "model.eegx")
    workspace.import_model(tmp_path / "model.eegx")
    for screen in ("results", "trust", "relevance", "features", "connectivity"):
        assert [button.label for button in visit(screen).button] == [], screen


@pytest.mark.thorough
def test_maps_are_made_for_every_run_on_the_board_whatever_its_seed(workspace, asked):
    workspace.add_dataset("study", people(4))
    runs = [workspace.train("study", "band-power", seed=seed).id for seed in (0, 1)]
    click(visit("leaderboard"), "Make their maps")
    assert sorted(step["run"] for step in asked()[0]["analyse"]) == sorted(runs)


@pytest.mark.slow
def test_a_finished_study_is_found_again_without_its_settings_in_the_address(workspace, shown):
    workspace.add_dataset("study", people(3))
    workspace.study("study", {"kind": "learning", "split": "random"})
    assert not visit("studies", view=STUDIES["learning"]).button
    assert shown


@pytest.mark.parametrize(
    ("classes", "states"),
    [
        (("EO", "EC"), ("EC", "EO")),
        (("eyes_closed", "Eyes Open"), ("eyes_closed", "Eyes Open")),
        (("geschlossen", "offen"), ("geschlossen", "offen")),
        (("second", "video"), None),
        (("open", "closed", "task"), None),
    ],
)
def test_eye_states_are_known_by_their_names(classes, states):
    assert eye_states(classes) == states


@pytest.mark.slow
def test_the_tour_runs_on_anyones_eye_states_and_trains_what_it_lacks(workspace, shown, asked):
    assert "needs a dataset" in visit("tour").info[0].value
    dataset = workspace.add_dataset("mine", people(8, classes=("EO", "EC")))
    workspace.train("mine", "band-power", n_folds=2)
    click(visit("tour", step="Where"), "Train it")
    assert asked()[0]["train"]["model"] == "fusion-forest"
    workspace.train("mine", "fusion-forest", {"n_trees": 50, "connectivity": "coh"}, n_folds=2)
    verdicts = {}
    for step in STEPS:
        before = len(shown)
        app = visit("tour", step=step, present="true")
        assert len(shown) == before + 1
        assert dataset.id in app.query_params["dataset"]
        verdicts[step] = app.subheader[1].value
    assert verdicts["Alpha"] == "Confirmed in these 8 subjects"
    assert verdicts["Where"] == "Seen here too"
    assert_printable(shown)


def sentences_of_the_core():
    """The fixed parts of every message, outside the commands' own code."""
    for file in (CHECKOUT / "eegx").rglob("*.py"):
        if "cli" not in file.parts:
            tree = ast.parse(file.read_text("utf-8"))
            notes = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            for node in ast.walk(tree):
                if isinstance(node, ast.JoinedStr):
                    yield "".join(
                        part.value if isinstance(part, ast.Constant) else "X"
                        for part in node.values
                    )
                    notes |= set(map(id, node.values))
                elif isinstance(getattr(node, "value", None), str) and id(node) not in notes:
                    yield node.value


def test_messages_on_screen_name_the_control_and_not_the_flag():
    flag = re.compile(r"[ (]--[a-z]")
    with_flags = [words for words in sentences_of_the_core() if flag.search(words)]
    assert len(with_flags) > 30
    left = [words for words in map(for_screen, with_flags) if flag.search(words)]
    only_from_commands = re.compile("eegx |--parts|--measure")
    assert [words for words in left if not only_from_commands.search(words)] == []
