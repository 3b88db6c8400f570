"""Measures with one value for each subject and class."""
