"""A convolutional network, explained by layer-wise relevance propagation."""

from eegx.models.entry import ModelEntry

CONVOLUTIONAL = ModelEntry(
    name="cnn",
    title="CNN",
    summary="A small neural network that learns its own filters from the traces.",
    relevance="layer-wise relevance propagation (LRP)",
    location="eegx.models.cnn.model:CNN",
    settings_location="eegx.models.cnn.settings:CNNSettings",
    analyses=("learning",),
    needs=("torch", "cnn"),
    calibration="scaling",
)
