"""The familiar measures that a model's output follows, and which way."""
