"""What a user types stays as it was typed."""

import numpy as np
import pandas as pd
import pytest

from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, MUTED
from eegx.plots.curves import Curve, Curves
from eegx.plots.dots import Dots
from eegx.plots.heatmap import Heatmap
from eegx.report.exports import to_print

NAMES = ["$x^{$", "_$a$"]
TABLE = pd.DataFrame([[1.0, 2], [3, 4]], pd.Index(NAMES, name=NAMES[0]), NAMES)
CHARTS = [
    Bars(TABLE, NAMES[0], [ACCENT, MUTED]),
    Curves([Curve(name, np.arange(2), np.arange(2), ACCENT) for name in NAMES], *NAMES),
    Dots(TABLE, NAMES[0]),
    Heatmap(TABLE, NAMES[0], (0, 4)),
]


@pytest.mark.parametrize("chart", CHARTS, ids=lambda chart: type(chart).__name__)
def test_names_are_never_read_as_mathematics(chart):
    drawn = to_print(chart, f"Most like “{NAMES[0]}”", NAMES[0], "svg").decode()
    assert all(f"<!-- {name} -->" in drawn for name in NAMES)
    assert "$x" not in chart.interactive().to_json()
