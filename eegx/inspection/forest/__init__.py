"""A Fusion Forest's own importances."""
