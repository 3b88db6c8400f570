"""The connectivity that a model relied on."""

from pages.widgets import analyses, choices

analyses.stacked("connectivity", choices.run_screen("Connectivity"))
