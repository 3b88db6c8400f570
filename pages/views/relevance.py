"""Which channels and bands any model relied on, and how they depend on each other in it."""

from pages.widgets import analyses, choices

analyses.tabbed("relevance", choices.run_screen("Relevance"))
