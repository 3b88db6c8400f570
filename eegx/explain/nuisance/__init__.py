"""Is it brain? Small models of the things that are not the question."""
