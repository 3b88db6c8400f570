"""Clusters and lasting states among a dataset's connectivity graphs."""
