import numpy as np
import pytest

from eegx.inspection.perturbation import UNCHANGED, Filter, Replace, scale_band

FREQS, TIMES = np.fft.rfftfreq(256, 1 / 128), np.arange(256) / 128
SLOW, FAST = (np.sin(2 * np.pi * hz * TIMES) for hz in (6, 20))
SAMPLES = np.tile(SLOW + FAST, (2, 3, 1))


def test_a_band_is_scaled_where_it_is_asked_for_and_nowhere_else():
    changed = scale_band("theta", FREQS, (4, 8), np.array([[3], [0]]), [1])(SAMPLES)
    np.testing.assert_allclose(changed[:, 1], [3 * SLOW + FAST, FAST], atol=1e-9)
    np.testing.assert_array_equal(changed[:, [0, 2]], SAMPLES[:, [0, 2]])


def test_changes_compose_in_order_and_leave_their_input_alone():
    given, twice = SAMPLES.copy(), Filter("twice", np.array(2.0))
    ones = Replace("ones", np.ones(given.shape), [0])
    assert ones.then(twice)(given)[0, 0] == pytest.approx(2)
    assert twice.then(ones).then(UNCHANGED)(given)[0, 0] == pytest.approx(1)
    assert ones.then(twice).name == "ones, then twice"
    np.testing.assert_array_equal(given, SAMPLES)
