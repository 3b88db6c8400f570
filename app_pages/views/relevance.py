"""Which channels and bands any model leaned on, and how they depend on each other in it."""

from app_pages.parts import choices, prototype_view, relevance_views, text
from eegx.explain import sentences

run = choices.run_screen("Relevance")
text.tell(sentences.doubt(run.scores), warning=True)
choices.tabs(
    {
        "Channels": relevance_views.channels,
        "Bands": relevance_views.bands,
        "Channel interactions": relevance_views.channel_interactions,
        "Band interactions": relevance_views.band_interactions,
        "Prototypes": prototype_view.show,
    },
    run,
)
