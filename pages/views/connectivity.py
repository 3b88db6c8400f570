"""The connectivity that a model relied on."""

from pages.widgets import analyses, choices

analyses.tabbed("connectivity", choices.run_screen("Connectivity"))
