"""The connectivity that a Fusion Forest relied on."""

import streamlit as st

from app_pages.parts import choices, figures, text
from eegx.base.text import sentence_case
from eegx.explain import sentences
from eegx.explain.contrast import contrast
from eegx.features.pairs.measures import MEASURES
from eegx.plots import forest as charts
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import class_colours

N_PAIRS_DRAWN = 12

run = choices.run_screen("Connectivity")
if run.record["model"] != "fusion-forest":
    choices.needs_model("fusion-forest")
if not run.has("pairs"):
    choices.nothing_yet("This model uses no pairs of channels.", choices.RESULTS, "See its results")
findings = run.pairs
source = choices.source_of(run, sentences.doubt(run.scores), *sentences.band_caveats(findings))
measure = MEASURES[findings.band_measure]
text.warn(filter(None, [sentences.doubt(run.scores), sentences.pooled_fit(run.scores)]))
text.finding(sentences.leading_band(findings))
text.warn(sentences.band_caveats(findings))

rank = findings.band_rank()
left, right = st.columns(2)
with left:
    figures.show(
        charts.band_rank(findings),
        "Which bands mattered",
        f"Each electrode pair gives {len(rank) - 1} points to the band that the forest used most, "
        "down to 0 for the least. Small gaps can be noise.",
        source,
    )
with right, st.container(border=True, height="stretch"):
    st.subheader("The measure", anchor=False)
    chosen = MEASURES[findings.measure]
    st.markdown(f"**{sentence_case(chosen.title)}.** {chosen.meaning}")
    text.say(sentences.measure_choice(findings, run.record["settings"]["connectivity"] != "auto"))
    text.say(
        f"Connectivity carries {findings.share:.0%} of the forest's importance; single "
        "electrodes carry the rest."
    )
    if measure.sees_volume_conduction:
        text.aside(
            f"One strong source seen by two electrodes also raises {measure.title}, so a "
            "difference need not mean that brain regions communicate."
        )

st.header("One band on the head", anchor=False)
if st.session_state.get("band chosen for", run.id) != run.id:
    st.session_state.band = next(iter(rank))
st.session_state["band chosen for"] = run.id
with st.container(horizontal=True, vertical_alignment="bottom", gap="large"):
    band = st.segmented_control(
        "Band",
        findings.bands,
        default=next(iter(rank)),
        required=True,
        format_func=text.literal,
        key="band",
        bind="query-params",
    )
    first, second = choices.pick_two_classes(run.classes)
what = f"{band} {measure.title}"
strengths = findings.node_strengths(band, len(run.ch_names)).set_axis(run.ch_names, axis=1)
if strengths.isna().all(axis=None):
    text.warn(
        [
            f"These windows hold no frequency in the {band} band, so {measure.title} is "
            "undefined there."
        ]
    )
    st.stop()
whole_head = contrast(findings.pair_means(band).mean(axis=1).loc[:, [first, second]])
text.say(
    f"{sentences.class_difference(f'over the whole head, {what}', whole_head)} This describes "
    "the data; it is not a test."
)

colours = class_colours(run.classes)
ignoring = "" if measure.centre is None else ", ignoring direction"
figures.show(
    by_channel(
        strengths, run.positions, f"Summed {measure.title}", list(colours.values()), from_zero=False
    ),
    f"{sentence_case(what)} by class",
    f"Each electrode's {measure.title} with all the others, summed{ignoring}. All classes "
    "share one scale. In short windows even unrelated channels get a high value, so compare the "
    "classes, not the numbers.",
    source,
)
left, right = st.columns(2)
with left:
    difference = (strengths.loc[first] - strengths.loc[second]).rename(f"{first} minus {second}")
    figures.show(
        difference_by_channel(difference, run.positions, (colours[first], colours[second])),
        "The difference",
        f"In summed {what}. Each place takes the colour of the class in which it is higher.",
        source,
    )
with right:
    figures.show(
        charts.important_pairs(findings, band, run.ch_names, run.positions, N_PAIRS_DRAWN),
        "The pairs it used most",
        f"The most important pairs in the {band} band. The heavier the line, the more it mattered.",
        source,
    )

details = st.expander(
    "How the measures compared, and how importance is spread", key="details", on_change="rerun"
)
if not details.open:
    st.stop()
with details:
    if findings.scores:
        figures.show(
            charts.measure_scores(findings, run.scores["chance"]["level"]),
            "How the measures compared",
            "A small forest on each measure alone, and how many folds chose it. The winner's "
            "score is flattered by winning; the honest one is under Results.",
            source,
        )
    figures.show(
        charts.importance_histogram(findings.importances),
        "How importance is spread",
        f"Over all {findings.importances.size:,} combinations of pair and band.",
        source,
    )
