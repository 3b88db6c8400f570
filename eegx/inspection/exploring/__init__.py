"""Questioning a model about one recording: why, what if, and who is like it."""
