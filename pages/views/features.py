"""The single-electrode features that a model relied on."""

from pages.widgets import analyses, choices

analyses.stacked("features", choices.run_screen("Features"))
