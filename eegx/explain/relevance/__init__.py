"""Which channels and bands a model relied on."""
