"""What a model saw: the familiar measures that its output follows, and which way."""
