"""Coordinates for windows from their similarities, for new windows too."""
