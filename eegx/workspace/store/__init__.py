"""Datasets, runs and studies on disk."""
