"""Clusters and lasting states of connectivity, found without a classifier."""
