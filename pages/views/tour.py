"""Eyes open against eyes closed, step by step: what the paper claims, and what this data shows."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from eegx.analyses import claims
from eegx.analyses.comparison import figures as comparison
from eegx.analyses.comparison import sentences as compared
from eegx.analyses.forest.connectivity import FOREST_CONNECTIVITY, band_finding, band_ranking
from eegx.analyses.forest.features import FOREST_FEATURES, leading_features, where_it_looked
from eegx.analyses.performance import sentences
from eegx.analyses.performance.section import by_subject
from eegx.analyses.performance.sentences import chance_verdict, performance
from eegx.report.section import Panel
from eegx.workspace.home import Workspace
from eegx.workspace.store.datasets import StoredDataset
from eegx.workspace.store.runs import Run
from pages.widgets import analyses, choices, examples, sections, text

Step = tuple[str, str, list[Panel]]
"""The verdict, the finding behind it, and its figures."""
_PAPER = "KnowEEG (2025) claims"
PAIR = (0, 1)


def alpha_power(run: Run, dataset: StoredDataset) -> Step:
    found = analyses.computed(dataset, "comparison", measure="power", band="alpha")
    back = found.region_parts.index(("occipital",))
    sentence = compared.uncorrected(found, found.regions, back, "In the occipital region", PAIR)
    return (
        claims.first_is_higher(found.regions, back, found.n_subjects),
        sentence,
        [
            comparison.on_electrodes(found, PAIR)[1],
            comparison.subjects(found, found.regions, back, "The occipital region", PAIR),
        ],
    )


def accuracy(run: Run, dataset: StoredDataset) -> Step:
    sentence = f"{performance(run.scores, run.record['split'])} {chance_verdict(run.scores)}"
    return claims.tells_apart(run.scores), sentence, [by_subject(run.scores)]


def electrodes(run: Run, dataset: StoredDataset) -> Step:
    found = run.result(FOREST_FEATURES)
    verdict = claims.region_leads(run.scores, found, "occipital")
    return verdict, leading_features(found), where_it_looked(found, run)


def bands(run: Run, dataset: StoredDataset) -> Step:
    found = run.result(FOREST_CONNECTIVITY)
    return claims.band_leads(run.scores, found, "alpha"), band_finding(found), [band_ranking(found)]


def coherence(run: Run, dataset: StoredDataset) -> Step:
    found = analyses.computed(dataset, "comparison", measure="coh", band="alpha")
    change = comparison.on_electrodes(found, PAIR)[1]
    return (
        claims.first_is_higher(found.overall, 0, found.n_subjects),
        compared.overall(found),
        [
            replace(
                change, how_to_read=f"{compared.volume_conduction(found)} {change.how_to_read}"
            ),
            comparison.subjects(found, found.overall, 0, "The whole head", PAIR),
        ],
    )


STEPS: dict[str, tuple[str, str, Callable[[Run, StoredDataset], Step]]] = {
    "Alpha": (
        "What is long known",
        "Closing the eyes raises the alpha rhythm at the back of the head.",
        alpha_power,
    ),
    "A classifier": (
        _PAPER,
        "A Fusion Forest tells the two states apart in people it has never seen.",
        accuracy,
    ),
    "Where": (
        _PAPER,
        "The occipital electrodes give the most telling features.",
        electrodes,
    ),
    "Which band": (
        _PAPER,
        "Among the connections, those in the alpha band matter most.",
        bands,
    ),
    "Coherence": (_PAPER, "Alpha coherence is higher with the eyes closed.", coherence),
}

head = st.container(horizontal=True, vertical_alignment="center")
head.title("Eyes open, eyes closed", anchor=False)
datasets = {dataset.record["key"]: dataset for dataset in Workspace().datasets()}
suitable = [
    run
    for run in Workspace().runs()
    if run.record["dataset"]["example"] in ("eyes", "simulated")
    and FOREST_CONNECTIVITY.is_ready(run)
    and run.record["split"] == "subject"
    and run.record["dataset"]["key"] in datasets
]
if not suitable:
    st.info(
        "The tour needs one of these examples. Train it, and come back here.",
        icon=":material/info:",
    )
    for place, card in zip(st.columns(2), (examples.real, examples.simulated), strict=True):
        with place:
            card(train=True)
    st.stop()
run = min(suitable, key=lambda run: (run.record["dataset"]["simulated"], len(run.special_settings)))
if run.record["dataset"]["simulated"]:
    choices.simulated_badge()
names = list(STEPS)
step = head.segmented_control(
    "Step",
    names,
    default=names[0],
    required=True,
    key="step",
    bind="query-params",
    label_visibility="collapsed",
)
following = names[(names.index(step) + 1) % len(names)]
head.button("Next", type="primary", on_click=st.session_state.update, args=({"step": following},))
whose, claim, look = STEPS[step]
verdict, sentence, panels = look(run, datasets[run.record["dataset"]["key"]])
left, right = (
    column.container(border=True, height="stretch", gap=None) for column in st.columns([2, 3])
)
with left:
    st.caption(whose)
    st.subheader(claim, anchor=False)
with right:
    st.caption("This data shows")
    st.subheader(verdict, anchor=False)
    doubt = sentences.doubt(run.scores) if look in (electrodes, bands) else None
    text.say(f"{sentence} {doubt or ''}")
for place, panel in zip(st.columns(len(panels)), panels, strict=True):
    with place:
        sections.show_panel(panel, run)
text.aside(
    "The paper is KnowEEG (Sahota et al. 2025), which used other recordings. "
    f"{run.record['dataset']['credit']}"
)
