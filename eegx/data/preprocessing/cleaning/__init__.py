"""Cleaning one recording without its label: mains, bad channels and artefact components."""
