"""The features and the connectivity that a Fusion Forest used."""
