"""Tests over subjects, permutations and intervals."""
