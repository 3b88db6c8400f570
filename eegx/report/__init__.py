"""The Section that every result is presented as, and its renderers."""
