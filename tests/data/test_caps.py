"""Positions for caps whose channels are named after no site."""

import mne
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import read_recording
from eegx.data.sites import HEAD_CENTRE_M, positions_of, regions_of
from eegx.plots.heads import Topomaps
from tests.helpers import noise, write_edf

EGI = [f"E{n}" for n in range(1, 129)]
SOCKETS = [f"{bundle}{n}" for bundle in "AB" for n in range(1, 33)]


def degrees_from(recording, sites):
    """Between each of the channels that are the keys and the site that its maker gives for it."""
    ours = positions_of(list(sites), recording.places) - HEAD_CENTRE_M
    theirs = positions_of(list(sites.values())) - HEAD_CENTRE_M
    cosines = (ours * theirs).sum(1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
    return np.degrees(np.arccos(cosines))


@pytest.mark.parametrize(
    ("names", "sites"),
    [
        (EGI, {"E11": "Fz", "E36": "C3", "E104": "C4", "E75": "Oz", "E22": "Fp1"}),
        (SOCKETS, {"Socket A13": "C3", "Socket B16": "Cz", "Socket B32": "O2", "Socket B6": "Fz"}),
    ],
)
def test_known_caps_are_recognised(tmp_path, names, sites):
    path = write_edf(tmp_path / "a.edf", noise(len(names), 256), names=names)
    assert degrees_from(read_recording(path), sites).max() < 25
    assert not read_recording(path, montage="none").places


def test_a_cap_can_be_chosen_and_a_wrong_one_is_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(32, 256), names=SOCKETS[:32])
    assert not read_recording(path).places
    placed = read_recording(path, montage="BioSemi32")
    assert degrees_from(placed, {"Socket A32": "Cz", "Socket A16": "Oz"}).max() < 25
    with pytest.raises(EegxError, match="not those of the montage"):
        read_recording(path, montage="GSN-HydroCel-128")
    with pytest.raises(EegxError, match="biosemi64"):
        read_recording(path, montage="biosemi")


@pytest.mark.parametrize("system", ["CapTrak", "EEGLAB"])
def test_positions_come_from_electrodes_tsv_in_any_unit(tmp_path, system):
    sites = "Fp1 Fp2 F7 F8 C3 C4 Cz P7 P8 O1 O2 Pz".split()  # noqa: SIM905
    names = {f"Ch{n + 1}": site for n, site in enumerate(sites)}
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", noise(12, 256), names=names)
    x, y, z = 1000 * positions_of(sites).T
    axes = (y, -x, z) if system == "EEGLAB" else (x, y, z)
    rows = ["\t".join(map(str, row)) for row in zip(names, *axes, strict=True)]
    path.with_name("sub-1_electrodes.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    path.with_name("sub-1_coordsystem.json").write_text(f'{{"EEGCoordinateSystem": "{system}"}}')
    assert degrees_from(read_recording(path), names).max() < 15


@pytest.mark.slow
@pytest.mark.parametrize(("names", "cap"), [(EGI, "GSN-HydroCel-128"), (SOCKETS, "biosemi64")])
@pytest.mark.thorough
def test_a_dense_cohort_trains_and_is_drawn_where_the_effect_is(
    cli, workspace, tmp_path, names, cap
):
    xyz = np.array(list(mne.channels.make_standard_montage(cap).get_positions()["ch_pos"].values()))
    at_the_back = xyz[:, 1] < np.quantile(xyz[:, 1], 0.15)
    alpha = 30 * np.outer(at_the_back, np.sin(2 * np.pi * 10 * np.arange(1024) / 128))
    for n in range(12):
        data = noise(len(names), 1024, n) + n % 2 * alpha
        write_edf(tmp_path / f"files/s{n // 2}_{'ab'[n % 2]}.edf", data, names=names)
    cli("import", tmp_path / "files", "--name", "cap", "--pattern", "{subject}_{label}.edf")
    trained = cli("train", "cap", "--model", "auto")
    run, windows = workspace.run(trained["run"]), workspace.dataset("cap").windows
    assert trained["balanced_accuracy"] > 0.9
    regions = dict(
        zip(windows.ch_names, regions_of(windows.ch_names, windows.positions), strict=True)
    )
    first = cli("explain", run.id)["patterns"][0]
    assert {regions[name] for name in first["channels"]} <= {"occipital", "parietal"}
    charts = [panel.chart for panel in run.analysis("patterns").sections()[0].panels]
    assert any(isinstance(chart, Topomaps) for chart in charts)
