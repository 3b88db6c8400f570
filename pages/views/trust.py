"""Each check of a run, with a plain verdict."""

from pages.widgets import analyses, choices

analyses.stacked("trust", choices.run_screen("Can I trust this?"))
