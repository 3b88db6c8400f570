import io

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats
from scipy.interpolate import interpn

from eegx.data.sites import EMOTIV_SITES, HEAD_CENTRE_M, HEAD_RADIUS_M, flatten, positions_of
from eegx.plots.bars import Bars
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.scalp import RESOLUTION, interpolate
from eegx.report.exports import to_csv, to_print
from eegx.stats.descriptive import contrast, densities

CLINICAL = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]


@pytest.mark.parametrize("names", [list(EMOTIV_SITES), CLINICAL])
def test_topomaps_agree_with_mnes(names):
    values = np.random.default_rng(0).normal(size=len(names))
    info = mne.create_info(names, 128, "eeg").set_montage("colin27_1005")
    axes = Figure().subplots()
    sphere = (*HEAD_CENTRE_M, HEAD_RADIUS_M)
    theirs, _ = mne.viz.plot_topomap(
        values, info, axes=axes, sphere=sphere, res=RESOLUTION, show=False
    )
    sensors = next(c.get_offsets() for c in axes.collections if len(c.get_offsets()) == len(names))
    xy = flatten(positions_of(names))
    np.testing.assert_allclose(xy, (sensors - HEAD_CENTRE_M[:2]) / HEAD_RADIUS_M, atol=1e-6)
    axis, ours = interpolate(xy, values)
    left, right, bottom, top = (theirs.get_extent() - HEAD_CENTRE_M[[0, 0, 1, 1]]) / HEAD_RADIUS_M
    their_grid = (np.linspace(bottom, top, RESOLUTION), np.linspace(left, right, RESOLUTION))
    x, y = np.meshgrid(axis, axis)
    inside = np.isfinite(ours)
    expected = interpn(their_grid, np.asarray(theirs.get_array()), (y[inside], x[inside]))
    assert np.corrcoef(ours[inside], expected)[0, 1] > 0.99


@pytest.mark.parametrize(("name", "x_sign", "y_sign"), [("O1", -1, -1), ("F8", 1, 1)])
def test_left_is_on_the_left_and_the_nose_is_up(name, x_sign, y_sign):
    values = pd.DataFrame([[float(other == name) for other in CLINICAL]], columns=CLINICAL)
    figure = by_channel(values, positions_of(CLINICAL), "").interactive()
    image, outline, electrodes = figure.data
    row, column = np.unravel_index(np.nanargmax(image.z), image.z.shape)
    assert (np.sign(image.x[column]), np.sign(image.y[row])) == (x_sign, y_sign)
    assert np.nanmax(outline.y) > 1.1 > -np.nanmin(outline.y)
    assert list(electrodes.text) == CLINICAL
    assert figure.layout.xaxis.range[0] < 0 < figure.layout.yaxis.range[1]


def test_a_difference_is_centred_on_zero():
    difference = pd.Series(np.linspace(-1, 3, 19), CLINICAL, name="a minus b")
    chart = difference_by_channel(difference, positions_of(CLINICAL), ("#0072B2", "#E69F00"))
    assert chart.limits == (-3, 3)
    assert chart.scale[-1] == "#0072B2"


@pytest.mark.parametrize("names", [["1", "2", "3", "4", "5"], ["O1", "O2"]])
def test_without_enough_positions_a_map_becomes_bars(names):
    assert isinstance(
        by_channel(pd.DataFrame([range(len(names))], columns=names), positions_of(names), ""), Bars
    )


def test_names_stay_text_in_figures_and_tables():
    names = ["<script>", "=1+1", "$x^$", "-2"]
    chart = Bars(
        pd.DataFrame({"@n": [1, 2, 3, -4]}, pd.Index(names, name="Class")), "n", ["#000000"]
    )
    assert chart.interactive().data[0].x[0] == "&lt;script&gt;"
    saved = pd.read_csv(io.BytesIO(to_csv(chart.table())), dtype=str)
    assert saved.to_dict("list") == {
        "Class": ["<script>", "'=1+1", "$x^$", "'-2"],
        "'@n": ["1", "2", "3", "-4"],
    }
    assert b"<script>" not in to_print(chart, "$title^$", "source", "svg")


def test_densities_match_scipy_and_survive_outliers_and_constants():
    values = np.random.default_rng(0).uniform(size=400)
    grid, curves, n_beyond = densities({"a": values})
    np.testing.assert_allclose(
        curves["a"], stats.gaussian_kde(values, "silverman")(grid), atol=0.01
    )
    grid, curves, n_beyond = densities({"a": np.append(values, 1e6), "b": np.full(9, 0.5)})
    assert (n_beyond, grid.max() < 2) == (1, True)
    assert [np.trapezoid(curve, grid) for curve in curves.values()] == pytest.approx(
        [1, 1], abs=0.03
    )


def test_a_contrast_counts_subjects_not_windows():
    index = pd.MultiIndex.from_product([["s1", "s2", "s3"], ["a", "b"]], names=["subject", "label"])
    found = contrast(pd.Series([1, 9, 2, 3, 5, 4], index, dtype=float))
    assert (found.highest, found.lowest, found.n_agreeing, found.n_paired) == ("b", "a", 2, 3)
