"""The single-electrode features that a model relied on."""

from pages.widgets import analyses, choices

analyses.tabbed("features", choices.run_screen("Features"))
