"""The graphs that a GKKE model compared."""

from app_pages.parts import choices, graph_views, text
from eegx.explain import sentences

run = choices.run_screen("Graphs")
if not run.has("graphs"):
    choices.needs_model("gkke")
text.warn(filter(None, [sentences.doubt(run.scores) or next(iter(run.scores["warnings"]), None)]))
choices.tabs(
    {
        "Graphs by class": graph_views.by_class,
        "Similarity of windows": graph_views.similarity,
        "All combinations": graph_views.combinations,
    },
    run,
)
