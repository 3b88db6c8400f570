"""What was read: the traces, the spectra by class, and the quality of each channel."""

from app_pages.parts import choices, signal_views

dataset = choices.dataset_screen("Signals")
choices.tabs(
    {
        "Traces": signal_views.traces,
        "Spectra": signal_views.spectra,
        "Quality": signal_views.quality,
    },
    dataset,
)
