import numpy as np
import pytest
from scipy import linalg, signal
from sklearn.kernel_ridge import KernelRidge

from eegx.data import BandPower, Coupling, Windows, make_dataset, simulate_cohort
from eegx.data.sites import positions_of, site_positions, spread_over_head
from eegx.evaluation import cross_validate
from eegx.features.geometry import MOST_SENSORS, Geometry
from eegx.models import Auto, Riemann
from eegx.models.auto.ridge import PENALTIES, RidgePath
from tests.helpers import CHECKOUT, SIX_SITES, noise


def accuracy(model, windows):
    scores = cross_validate(model, windows).scores
    return (scores["recording"] or scores["window"])["overall"]["balanced_accuracy"]["value"]


def test_leaving_a_unit_out_in_closed_form_equals_fitting_without_it():
    rng = np.random.default_rng(0)
    x, targets, weights = (
        rng.normal(size=(24, 40)) / 6,
        rng.normal(size=(24, 3)),
        rng.uniform(0.5, 1.5, 24),
    )
    units, kernel = np.split(np.arange(24), [3, 10, 11, 18]), x @ x.T + 10
    path = RidgePath.fit(x, targets, weights, units)
    oracle = KernelRidge(alpha=PENALTIES[4] * 24 / 5, kernel="precomputed")
    for rows in units:
        rest = np.setdiff1d(np.arange(24), rows)
        oracle.fit(kernel[np.ix_(rest, rest)], targets[rest], weights[rest])
        np.testing.assert_allclose(
            path.left_out[4, rows], oracle.predict(kernel[np.ix_(rows, rest)])
        )
    slopes, intercepts = path.coefficients(np.eye(len(PENALTIES))[4])
    np.testing.assert_allclose(
        x @ slopes + intercepts, oracle.fit(kernel, targets, weights).predict(kernel)
    )


def test_the_features_are_scipys_logarithms_and_imaginary_coherency():
    samples, geometry = noise(4, 256), Geometry((0, 1, 2, 3))
    (found,) = geometry.compute(samples[None], 128)[0]
    covariances, delays, coupling, _ = np.split(
        found, np.cumsum([len(one) for one in geometry.owners.values()])
    )

    def logarithm(matrix, share):
        shrunk = matrix + share * np.trace(matrix) / len(matrix) * np.eye(len(matrix))
        return linalg.logm(shrunk)[np.triu_indices(len(matrix))]

    centred = samples - samples.mean(axis=1, keepdims=True)
    alpha = (
        np.fft.rfft(centred * signal.windows.tukey(256, 0.25, sym=False))[:, 16:26] * 2**0.5 / 256
    )
    cross = alpha @ alpha.conj().T
    np.testing.assert_allclose(
        covariances.reshape(5, -1)[2], logarithm(cross.real, 1e-3), atol=1e-5
    )
    sizes = np.sqrt(np.diag(cross.real))
    expected = (cross.imag / np.outer(sizes, sizes))[np.triu_indices(4, 1)]
    np.testing.assert_allclose(coupling.reshape(5, -1)[2], expected, atol=1e-5)
    delayed = np.vstack([centred[:, 1:], centred[:, :-1]])
    np.testing.assert_allclose(delays, logarithm(delayed @ delayed.T / 255, 1e-4), atol=1e-5)


def test_relevance_equals_replacing_a_channels_features(planted):
    model, test = Auto().fit(planted[:100]), planted[100:110]
    inner, y = model, model.class_numbers(test)
    features = inner._features(test)
    without = [
        [inner._probabilities(np.where(held, means, features)) for held in inner._holds()]
        for means in inner.stand_ins_
    ]
    drops = (model.predict_proba(test) - np.mean(without, axis=0))[:, np.arange(10), y].T
    np.testing.assert_allclose(model.channel_relevance(test), drops, atol=1e-4)


def test_it_finds_a_quarter_cycle_lag_that_covariances_cannot_see():
    effect = Coupling("b", ("F3", "O2"), (18, 22))
    cohort = simulate_cohort([effect], n_subjects=10, duration_s=20, ch_names=SIX_SITES)
    windows = make_dataset(cohort).windows
    assert accuracy(Auto(), windows) >= 0.9


def test_a_rhythm_at_one_site_gives_weight_to_the_members_of_its_band():
    effect = BandPower("b", ("F3",), (5, 7), rms_uv=8)
    cohort = simulate_cohort([effect], design="between", n_subjects=30, duration_s=20)
    weights = Auto().fit(make_dataset(cohort).windows).member_weights_
    of_one_band = {name: weight for name, weight in weights.items() if "_" in name}
    assert max(of_one_band, key=of_one_band.get).endswith("theta")
    assert weights["covariances_theta"] + weights["spectrum_theta"] > 0.3


def test_on_null_data_it_stays_at_chance_and_unsure():
    scores, sureness = [], []
    for seed in range(6):
        cohort = simulate_cohort(
            design="between", n_subjects=20, duration_s=10, ch_names=SIX_SITES, seed=seed
        )
        result = cross_validate(Auto(), make_dataset(cohort).windows)
        scores.append(result.scores["window"]["overall"]["balanced_accuracy"]["value"])
        sureness.append(result.probabilities.max(axis=1).mean())
    assert np.mean(scores) < 0.58
    assert np.mean(sureness) < 0.7


def test_it_learns_short_events_in_one_recording():
    rng, y = np.random.default_rng(0), np.random.default_rng(1).integers(2, size=300)
    samples = 10 * rng.normal(size=(300, 6, 64))
    samples[:, 2] += (
        8 * y[:, None] * np.sin(2 * np.pi * 20 * np.arange(64) / 128 + rng.uniform(0, 7, (300, 1)))
    )
    windows = Windows.from_array(samples, 128, SIX_SITES, y, ["one"] * 300, ["only"] * 300)
    assert accuracy(Auto(), windows) > max(0.85, accuracy(Riemann(), windows) - 0.05)


@pytest.mark.thorough
def test_on_a_dense_cap_it_keeps_its_size_and_the_maps_name_the_region(cli, workspace):
    sites = list(site_positions())
    cap = list(
        dict.fromkeys(["C3", *(sites[n] for n in spread_over_head(positions_of(sites), 40))])
    )
    effect = BandPower("b", ("C3",), (18, 22), rms_uv=20)
    workspace.add_dataset(
        "dense", simulate_cohort([effect], n_subjects=6, duration_s=24, ch_names=cap)
    )
    run = workspace.train("dense", "auto", n_folds=2)
    assert len(run.load_model().geometry_.mixing) == MOST_SENSORS
    found = cli("explain", "--add", "regions")
    assert (found["patterns"][0]["band"], found["patterns"][0]["channels"]) == ("beta", ["C3"])
    change = np.array(found["region_bands"]["change"], float)
    band, region = np.unravel_index(np.nanargmin(change), change.shape)
    assert found["region_bands"]["rows"][band].startswith("beta")
    assert found["region_bands"]["columns"][region] == "left central"


def test_a_stored_classic_auto_predicts_and_is_no_longer_trained(cli, workspace, planted):
    run = workspace.import_model(CHECKOUT / "tests/stored/models-1/auto.eegx")
    assert (run.model.name, run.model.title) == ("auto", "Auto (classic)")
    assert len(run.load_model().member_weights_) == 4
    assert "no longer be trained" in cli("retrain", refused=True)
    with pytest.raises(TypeError):
        Auto(recipe="classic")
