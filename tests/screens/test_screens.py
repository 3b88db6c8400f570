"""Every screen on awkward runs, without a browser."""

import re
from dataclasses import replace

import pytest

from eegx.data import BandPower, Preprocessing, simulate_cohort
from eegx.inspection.studies.settings import STUDIES
from tests.helpers import SIX_SITES
from tests.screens.visiting import assert_printable, visit

SCREENS = ["start", "data", "signals", "train", "results", "features", "connectivity"]
GRAPH_VIEWS = ["Graphs by class", "Similarity of windows", "All combinations"]


def small_cohort(rename=None, **options):
    cohort = simulate_cohort(**{"n_subjects": 3, "duration_s": 12, "ch_names": SIX_SITES} | options)
    if rename is None:
        return cohort
    opened = [(entry, replace(entry.open()[0], ch_names=rename)) for entry in cohort.entries]
    return replace(cohort, entries=tuple(replace(e, open=lambda r=r: [r]) for e, r in opened))


@pytest.mark.parametrize(
    "screen",
    [
        *SCREENS[2:],
        "states",
        "graphs",
        "relevance",
        "studies",
        "leaderboard",
        "compare",
        "trust",
        "predict",
    ],
)
def test_an_empty_workspace_says_what_to_do_next(workspace, screen):
    app = visit(screen)
    assert len(app.info) == len(app.main.get("page_link")) == 1


@pytest.mark.parametrize(
    ("cohort", "preprocessing", "settings"),
    [
        pytest.param(
            small_cohort(classes=("=1+1", "![x](y)", "<b>", "_d")), {}, {}, id="four odd classes"
        ),
        pytest.param(
            small_cohort(rename=tuple("123456")), {}, {"connectivity": "dpli"}, id="no positions"
        ),
        pytest.param(small_cohort(), {"channels": ["O1"]}, {}, id="one channel"),
        pytest.param(
            small_cohort(n_subjects=1),
            {"channels": ["O1", "O2"]},
            {"connectivity": "corr"},
            id="one subject",
        ),
        pytest.param(
            small_cohort(design="between", n_subjects=6),
            {"resample_hz": 50},
            {"alpha": 1e-99},
            id="nothing kept",
            marks=pytest.mark.thorough,
        ),
    ],
)
@pytest.mark.slow
def test_every_screen_and_print_figure_draws(workspace, shown, cohort, preprocessing, settings):
    workspace.add_dataset("odd *name*", cohort, Preprocessing(**preprocessing))
    workspace.train("odd *name*", "fusion-forest", {"n_trees": 50} | settings, n_folds=2)
    apps = {screen: visit(screen) for screen in SCREENS}
    for view in ("Spectra", "Quality"):
        assert view in visit("signals", view=view).subheader[0].value
    assert all(apps[screen].warning for screen in ("results", "features"))
    assert len(shown) >= 9
    assert_printable(shown)
    # tests/screens/test_browser_findings.py prints these.
    assert all(visit(screen).get("plotly_chart") for screen in ("compare", "trust"))


@pytest.mark.parametrize(
    ("cohort", "preprocessing", "settings"),
    [
        pytest.param(
            small_cohort(classes=("=1+1", "![x](y)", "<b>")),
            {},
            {"kernel": "gaussian"},
            id="odd classes",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            small_cohort(rename=tuple("123456"), n_subjects=1, duration_s=24),
            {"channels": ["1", "2"]},
            {"kernel": "wl"},
            id="one pair without positions",
        ),
    ],
)
@pytest.mark.thorough
def test_the_graph_screens_and_their_print_figures_draw(
    workspace, shown, cohort, preprocessing, settings
):
    workspace.add_dataset("odd *name*", cohort, Preprocessing(**preprocessing))
    fixed = {"classifier": "tree", "measure": "corr", "node_labels": "none"}
    run = workspace.train("odd *name*", "gkke", fixed | settings, n_folds=2)
    assert visit("graphs", view=GRAPH_VIEWS[2]).button[0].label == "Score every combination"
    workspace.analyse(run.id, "combinations")
    shown.clear()
    warnings = [w.value for view in GRAPH_VIEWS for w in visit("graphs", view=view).warning]
    assert any("collapsed" in warning for warning in warnings) == (settings["kernel"] == "wl")
    visit("states", view="Clusters", form="Circle", colour="Cluster")
    app = visit("states", view="States over time")
    next(box for box in app.selectbox if box.label == "Number of states").select(2).run()
    assert not app.exception
    assert len({title for _, title, _, _ in shown}) == 16 + len(run.classes)
    assert_printable(shown)
    assert visit("results").warning
    shown.clear()
    assert visit("features").dataframe
    visit("connectivity"), visit("predict", view="Held-out people"), visit("test")
    assert_printable(shown)


def test_a_measure_that_smears_bands_is_warned_of(workspace):
    workspace.add_dataset("study", small_cohort())
    for measure, warned in (("wpli", True), ("coh", False)):
        workspace.train("study", "fusion-forest", {"n_trees": 50, "connectivity": measure})
        assert any("±16 Hz" in warning.value for warning in visit("connectivity").warning) == warned


RELEVANCE_VIEWS = ["Channels", "Bands", "Channel interactions", "Band interactions", "Prototypes"]


def findings(app):
    return [
        m.value for m in app.markdown if re.search("evidence|share of|kinds|significant", m.value)
    ]


@pytest.mark.thorough
def test_with_nothing_planted_relevance_says_at_chance_and_draws_no_conclusion(workspace, shown):
    workspace.add_dataset("null", small_cohort(n_subjects=8, classes=("=1+1", "<b>")))
    run = workspace.train(
        "null", "fusion-forest", {"n_trees": 50, "connectivity": "coh"}, n_folds=2
    )
    assert visit("relevance", view="Bands").button[0].label == "Make the maps"
    for analysis in ("maps", "prototypes"):
        workspace.analyse(run.id, analysis)
    shown.clear()
    for view in RELEVANCE_VIEWS:
        app = visit("relevance", view=view)
        assert "model is at chance" in app.warning[0].value
        assert findings(app) == []
    assert all(getattr(chart, "marked", None) is None for chart, *_ in shown)
    assert all("at chance" in source for *_, source in shown)
    assert_printable(shown)


@pytest.mark.parametrize("n_subjects", [1, 5])
@pytest.mark.thorough
def test_relevance_draws_for_a_cnn_in_every_form(workspace, shown, n_subjects):
    effect = BandPower("b", ("C3",), (18, 22), rms_uv=40)
    cohort = small_cohort(effects=[effect], n_subjects=n_subjects, duration_s=100 // n_subjects)
    workspace.add_dataset("study", cohort)
    run = workspace.train("study", "cnn", {"max_epochs": 8}, n_folds=2)
    for analysis in ("maps", "prototypes"):
        workspace.analyse(run.id, analysis)
    published = {"show": "t-statistic", "over_windows": "True", "raw_shares": "True", "label": "2"}
    for state in ({}, published):
        said = [findings(visit("relevance", view=view, **state)) for view in RELEVANCE_VIEWS]
        assert said[0][0].startswith("C3")
        assert "beta" in said[1][0]
        assert ("untested" in said[1][0]) == (n_subjects == 1 and not state)
    assert "Training loss" in [heading.value for heading in visit("results").subheader]
    assert_printable(shown)


@pytest.mark.thorough
def test_every_study_says_its_time_and_then_draws(workspace, shown):
    dataset = workspace.add_dataset("study", small_cohort(classes=("=1+1", "<b>"), duration_s=24))
    for kind, tab in STUDIES.items():
        app = visit("studies", view=tab)
        assert any("Expected time" in element.value for element in app.markdown)
        workspace.study(dataset.id, {"kind": kind})
        assert not visit("studies", view=tab).button
    assert len(shown) == 9
    assert_printable(shown)


@pytest.mark.thorough
def test_the_leaderboard_offers_to_train_and_then_draws(workspace, shown):
    effect = BandPower("b", ("C3",), (18, 22), rms_uv=20)
    workspace.add_dataset("study", small_cohort(effects=[effect], n_subjects=8, duration_s=8))
    assert visit("leaderboard").button[0].label == "Train them all"
    for model in ("auto", "band-power"):
        workspace.analyse(workspace.train("study", model).id, "maps")
    workspace.train("study", "tsg", split="random")
    app = visit("leaderboard")
    assert set(app.dataframe[0].value.Model) == {"Auto", "Band power"}
    assert any("2 of 2 put C3 first" in element.value for element in app.markdown)
    run = workspace.runs()[-1].id
    opened = {f"fold {one.label}": True for one in visit("results", run=run).expander}
    titles = [h.value.replace("\\", "") for h in visit("results", opened, run=run).subheader]
    assert "Each member's weight" in titles
    assert_printable(shown)


def test_an_address_holds_the_view(clinic):
    top = clinic.run().analysis("features").top
    app = visit("features", top="20", feature="3")
    assert len(app.dataframe[0].value) == 20
    assert any(top[2]["meaning"] in one.value.replace("\\", "") for one in app.markdown)
    assert r"Theta \(4–8 Hz\) coherence by class" in [
        h.value for h in visit("connectivity", band="theta").subheader
    ]
    assert any(
        "16 held\\-out recordings" in c.value for c in visit("results", per="recording").caption
    )
    app = visit("relevance", view="Band interactions", removed="alpha")
    assert any("removes alpha (8–12 Hz) from" in one.value.replace("\\", "") for one in app.caption)
    app = visit("compare", measure="wpli", band="theta", form="Circle")
    assert any("The strongest pairs" in one.value for one in app.caption)
    assert visit("features", top="nonsense", feature="-4").dataframe[0].value.shape[0] == 10
