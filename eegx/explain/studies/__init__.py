"""The studies in sentences and figures."""
