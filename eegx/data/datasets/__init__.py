"""Building a dataset from a cohort, dividing it into folds, and ready-made cohorts."""
