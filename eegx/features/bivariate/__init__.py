"""Connectivity between pairs of channels."""
