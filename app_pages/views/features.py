"""The single-electrode features that a Fusion Forest relied on."""

import pandas as pd
import streamlit as st

from app_pages.parts import choices, figures, text
from eegx.base.text import count, p_value
from eegx.explain import contrast, sentences
from eegx.plots import forest as charts

run = choices.run_screen("Features")
if not run.has("electrodes"):
    choices.needs_model("fusion-forest")
findings, source = run.electrodes, choices.source_of(run, sentences.doubt(run.scores))
text.warn(filter(None, [sentences.doubt(run.scores), sentences.pooled_fit(run.scores)]))
text.finding(sentences.leading_features(findings))
if not findings.top:
    st.stop()

left, right = st.columns(2)
with left:
    figures.show(
        charts.importance_by_channel(findings, run.ch_names, run.positions),
        "Importance by electrode",
        "How much of the trees' sorting rested on each electrode's own features.",
        source,
    )
with right:
    figures.show(
        charts.region_counts(findings),
        "Top features by region",
        "How many of the most important features lie over each region. A region with more "
        "electrodes has more chances.",
        source,
    )

with st.container(horizontal=True, vertical_alignment="center"):
    st.header("The most important features", anchor=False, width="content")
    n_listed = st.segmented_control(
        "How many",
        (10, 20, 100),
        default=10,
        required=True,
        format_func="Top {}".format,
        key="top",
        bind="query-params",
        label_visibility="collapsed",
    )
listed = findings.top[:n_listed]
table = pd.DataFrame(
    {
        "Rank": rank,
        "Feature": feature["title"],
        "Channel": feature["channel"],
        "Region": feature["region"],
        "Importance (%)": 100 * feature["importance"],
        "Folds agreeing": f"{feature['folds_in_top']} of {run.record['n_folds']}",
    }
    for rank, feature in enumerate(listed, start=1)
)


def follow_click(key: str) -> None:
    for row, _ in st.session_state[key]["selection"]["cells"]:
        st.session_state.feature = row + 1


clicks = f"clicked feature {run.id}"
st.dataframe(
    table,
    hide_index=True,
    key=clicks,
    on_select=lambda: follow_click(clicks),
    selection_mode="single-cell",
    column_config={
        "Rank": st.column_config.NumberColumn(width=50),
        "Importance (%)": st.column_config.ProgressColumn(
            format="%.2f", max_value=table["Importance (%)"].max()
        ),
        "Folds agreeing": st.column_config.TextColumn(
            help="Testing trains one model per fold. This counts those with the feature in "
            "their top 100."
        ),
    },
)
with st.container(horizontal=True, vertical_alignment="center"):
    st.caption("Click a row to see how its values differ between the classes.")
    figures.download_table(
        table.assign(Name=[feature["feature"] for feature in listed]), "top features"
    )

left, right = st.columns([2, 3])
with left, st.container(border=True, height="stretch"):
    rank = st.number_input(
        "Feature at rank", 1, len(findings.top), key="feature", bind="query-params"
    )
    feature, values = findings.top[rank - 1], findings.top_values[rank - 1]
    name = f"{feature['title']} at {feature['channel']}"
    st.markdown(f"**{text.literal(name)}.** {text.literal(feature['meaning'])}")
    text.say(
        sentences.class_difference(
            "it", contrast.contrast(contrast.subject_means(values, run.table))
        )
    )
    samples = contrast.by_class(values, run.table.label.to_numpy())
    test = contrast.window_test(samples)
    over_windows = (
        f"Over windows, {test[0]} = {test[1]:.2f} and {p_value(test[2])}. " if test else ""
    )
    text.aside(
        f"{over_windows}All this is descriptive: the feature was picked from thousands because it "
        "differs, so even in pure noise it would look convincing."
    )
    text.aside(f"Technical name: {feature['feature']}")
with right:
    grid, curves, n_beyond = contrast.densities(samples)
    axis = feature["title"] + (f" ({feature['unit']})" if feature["unit"] else "")
    beyond = f" Beyond the axis: {count(n_beyond, 'outlying window')}." if n_beyond else ""
    figures.show(
        charts.density_curves(grid, curves, run.classes, axis),
        f"Values by class at {feature['channel']}",
        f"Where each class's windows fall. The less overlap, the better it separates them.{beyond}",
        source,
    )

figures.show(
    charts.importance_histogram(findings.kept_importances),
    "How importance is spread",
    f"{len(findings.kept_importances):,} of {findings.n_columns:,} features were kept for "
    "training. A long tail to the right means that a few matter much more than the rest.",
    source,
)
