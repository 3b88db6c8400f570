"""How the classes differ in one measure and band, with no model."""

import streamlit as st

from app_pages.parts import choices, comparing, figures, text
from eegx.explain import comparison_sentences as sentences
from eegx.explain.comparison import COMPARED, OWN_ALPHA
from eegx.features.bands import BANDS, band_title
from eegx.plots import comparison as charts
from eegx.workspace.reports import comparison_report

dataset = choices.dataset_screen("Compare classes")
classes = list(dataset.record["classes"])
with st.container(horizontal=True, vertical_alignment="bottom"):
    measure = choices.in_address(
        "Measure", COMPARED, "coh" if len(dataset.record["recipe"]["ch_names"]) > 1 else "power"
    )
    bands = {name: band_title(name, span) for name, span in BANDS.items()}
    band = choices.in_address("Band", bands | {OWN_ALPHA: "each subject's own alpha"}, "alpha")
    first, second = choices.pick_two_classes(classes) if len(classes) > 1 else classes * 2
found = comparing.compared(dataset, measure, band)
pair = classes.index(first), classes.index(second)
source = f"Dataset {dataset.title}; {found.title}."

text.finding(sentences.overall(found, pair))
text.tell(" ".join([sentences.strongest_region(found, pair), sentences.cells(found)]).strip())
text.warn(sentences.warnings(found))
comparing.explore(found, pair, source)

st.header("What else changes with it", anchor=False)
left, right = st.columns([2, 3])
with left:
    figures.panel(charts.by_region(found, pair), source)
with right, st.container(border=True, height="stretch"):
    st.subheader("Coupling, or one shared source?", anchor=False)
    text.tell(sentences.volume_conduction(found))
    st.dataframe(sentences.beside(found), hide_index=True)
    text.aside(
        "The noise floor is what unrelated channels give with this many windows. The weighted "
        "phase lag index and imaginary coherence ignore signals that reach two electrodes at once."
    )
comparing.against_a_run(dataset, found, pair, source)

text.aside(sentences.method(found))
with st.container(horizontal=True):
    figures.download_report(lambda: comparison_report(found, dataset, pair, False), "comparison")
    figures.download_table(found.every_test(pair), "tests", "Every test (CSV)")
