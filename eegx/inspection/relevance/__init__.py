"""How much of a model's evidence each channel and band gave."""
