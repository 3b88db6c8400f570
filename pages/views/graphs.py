"""The graphs that a model compared."""

from pages.widgets import analyses, choices

analyses.tabbed("graphs", choices.run_screen("Graphs"))
