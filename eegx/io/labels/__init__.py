"""Whose each recording is, and which class each part of it shows."""
