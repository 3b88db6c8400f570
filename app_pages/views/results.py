"""How well a model did, and whether that is more than luck."""

from typing import Any

import pandas as pd
import streamlit as st

from app_pages.parts import choices, figures, taking_away, text
from eegx.base.text import count
from eegx.evaluation import chance
from eegx.explain import sentences
from eegx.models.registry import MODELS
from eegx.plots import learning
from eegx.plots import scores as charts
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE
from eegx.workspace.findings import Finding, findings
from eegx.workspace.home import Workspace
from eegx.workspace.runs import Run

OVERALL = {
    "balanced_accuracy": (
        "Balanced accuracy",
        "The share called correctly, averaged over the classes.",
    ),
    "accuracy": ("Accuracy", "The share called correctly. A large class dominates it."),
    "auroc": (
        "AUROC",
        "How often a case of a class is scored above one of another; 0.5 is guessing.",
    ),
    "weighted_f1": (
        "Weighted F1",
        "Combines sensitivity and precision, by the size of each class.",
    ),
}


LINKS = {
    "relevance": "the relevance",
    "compare": "the comparison",
    "features": "the features",
    "connectivity": "the connectivity",
    "graphs": "the graphs",
}


@st.cache_resource(max_entries=16, show_spinner="Looking at the EEG behind it")
def findings_of(run_id: str, has_maps: bool, has_data: bool, _run: Run) -> list[Finding]:
    return findings(_run, Workspace()._windows_of(_run))


def written(name: str, score: dict[str, Any]) -> tuple[str, str]:
    """A score and its interval."""
    form = "{:.2f}" if name in ("auroc", "weighted_f1") else "{:.0%}"
    value, low, high = (score[key] for key in ("value", "low", "high"))
    interval = "no interval" if low is None else f"{form.format(low)} to {form.format(high)}"
    return "–" if value is None else form.format(value), interval


run = choices.run_screen("Results")
scores, source = run.scores, choices.source_of(run)
text.finding(sentences.performance(scores, run.record["split"]))
verdict = text.literal(sentences.chance_verdict(scores))
if scores["chance"]["verdict"] == chance.ABOVE:
    st.success(verdict, icon=":material/check_circle:")
else:
    st.warning(verdict, icon=":material/help:")
text.warn(scores["warnings"])

left, right = st.columns(2)
with left, st.container(border=True, height="stretch"):
    st.subheader("Findings", anchor=False)
    if doubt := sentences.doubt(scores):
        st.markdown(f"**{text.literal(doubt)}**")
    dataset = Workspace()._find_dataset_of(run)
    for finding in findings_of(run.id, run.has("removals"), dataset is not None, run):
        query = (
            {"dataset": dataset.id} if dataset and finding.screen == "compare" else {"run": run.id}
        )
        st.markdown(text.literal(finding.sentence))
        st.page_link(
            choices.screen(finding.screen),
            label=f"See {LINKS[finding.screen]}",
            icon=":material/arrow_forward:",
            query_params=query | finding.query,
        )
    st.page_link(choices.TRUST, label="Can I trust this?", icon=":material/verified_user:")
with right:
    silent = run.relevance.n_left_out
    figures.show(
        one_head(run.relevance.by_channel(run.table), run.ch_names, run.positions, SHARE),
        "Where the evidence came from",
        "Each channel's share of the evidence for the true class in held-out windows, by "
        f"{MODELS[run.record['model']].relevance}."
        + (f" Not counted: {count(silent, 'window')} that no channel spoke for." if silent else ""),
        source,
    )

st.header("Scores", anchor=False)
unit = st.segmented_control(
    "Count each",
    [unit for unit in ("window", "recording") if scores[unit]],
    default="window",
    required=True,
    key="per",
    bind="query-params",
    help="A recording's prediction is the mean over its windows.",
)
level = scores[unit]
for column, (name, (title, meaning)) in zip(st.columns(4), OVERALL.items(), strict=True):
    value, interval = written(name, level["overall"][name])
    column.metric(title, value, interval, "off", help=meaning, border=True, delta_arrow="off")
by_class = pd.DataFrame(
    {"Class": label}
    | {
        name.title(): "{} ({})".format(*written(name, of_class[name]))
        for name in ("sensitivity", "specificity", "precision")
    }
    for label, of_class in level["classes"].items()
)
st.dataframe(by_class, hide_index=True)
text.aside(
    f"Over {count(level['n'], 'held-out ' + unit)}. The ranges are 95% intervals from resampling "
    f"{scores['interval_unit']}s."
    + " Scores are means over the subjects' own models." * run.per_subject
    + ("" if scores["interval_unit"] == "subject" else " They apply to these people only.")
)

figures.show_calls(charts.confusion(level), charts.roc(level), unit, source)
figures.show(charts.subjects(scores), "Scores by subject", sentences.subject_spread(scores), source)

if run.has("members"):
    figures.show(
        charts.member_weights(run.members),
        "Each member's weight",
        "The say that each part of the blend has. Weights start equal, and move towards what works "
        "on validation data as far as the number of subjects warrants.",
        source,
    )
if run.has("learning"):
    kept = sorted(run.learning.kept.values())
    readings = {
        "loss": ("Training loss", "It falls as the network learns the training windows."),
        "validation_accuracy": (
            "Validation accuracy",
            "On windows set aside from training, and never the test windows. Each fit keeps its "
            f"best pass: here from {kept[0]} to {kept[-1]}.",
        ),
    }
    for place, (what, (heading, reading)) in zip(st.columns(2), readings.items(), strict=True):
        with place:
            figures.show(learning.curves(run.learning.epochs, what), heading, reading, source)

taking_away.offer(run)
with st.expander("Predictions, settings and versions"):
    probabilities = pd.DataFrame(
        run.probabilities, columns=[f"p({label})" for label in run.classes]
    )
    figures.download_table(
        run.table.join(probabilities), "predictions", "Every window's prediction (CSV)"
    )
    record = run.record
    keys = ("model", "settings", "split", "n_folds", "seed", "seconds", "versions")
    shown = {"run": run.id, "preprocessing": record["dataset"]["recipe"]}
    st.json(shown | {key: record[key] for key in keys}, expanded=1)
if credit := run.record["dataset"]["credit"]:
    text.aside(f"Data: {credit}")
