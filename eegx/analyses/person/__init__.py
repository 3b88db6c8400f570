"""One person against the controls."""
