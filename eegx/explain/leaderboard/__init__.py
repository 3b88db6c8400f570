"""A dataset's runs, side by side."""
