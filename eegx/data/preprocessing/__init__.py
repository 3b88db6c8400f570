"""From one recording to its windows: the recipe and its steps."""
