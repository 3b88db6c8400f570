import ipaddress
import json
import os
import shutil
import socket

import pytest
from click.testing import CliRunner
from filelock import FileLock

from eegx.base.garbage import collect_garbage_rarely
from eegx.cli import main
from eegx.data import BandPower, make_dataset, simulate_cohort
from eegx.features import FeatureStore
from eegx.workspace import Workspace
from tests.helpers import REAL_DATA, SIX_SITES, named_doe, people


def pytest_configure(config):
    """The test processes fill the cores, and BLAS's idle threads would only spin against them."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    collect_garbage_rarely()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        is_heavy = {"visitors", "real_data", "dask"} & set(item.fixturenames)
        if not is_heavy and not any(map(item.get_closest_marker, ("slow", "thorough"))):
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test sees the user's workspace or MNE cache, or reaches beyond loopback."""
    connect, look_up = socket.socket.connect, socket.getaddrinfo

    def require_loopback(host):
        assert host == "localhost" or ipaddress.ip_address(host).is_loopback, host

    def guarded_connect(self, address):
        if isinstance(address, tuple):
            require_loopback(address[0])
        return connect(self, address)

    def guarded_look_up(host, *args, **options):
        require_loopback(host)
        return look_up(host, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", guarded_connect)
        patch.setattr(socket, "getaddrinfo", guarded_look_up)
        # Streamlit would read every installed package's metadata again for each screen opened.
        patch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", list)
        patch.setenv("NO_PROXY", "127.0.0.1,localhost")
        patch.setenv("EEGX_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("MNE_DATA", str(tmp_path_factory.mktemp("mne")))
        patch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path_factory.mktemp("mne-home")))
        patch.delenv("MNE_DATASETS_EEGBCI_PATH", raising=False)
        yield


@pytest.fixture(scope="session")
def real_data():
    if not (REAL_DATA / "mne_data").is_dir():
        pytest.skip("no real EEG here; docs/development.md says how to supply it")
    return REAL_DATA


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGX_HOME", str(tmp_path / "workspace"))
    return Workspace()


@pytest.fixture
def cli(workspace):
    """Run a command with --json; give its object, or its message when it must be refused."""

    def run(*arguments, refused=False):
        result = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
        assert result.exit_code == (2 if refused else 0), result.output
        return result.stderr if refused else json.loads(result.stdout)

    return run


@pytest.fixture(scope="session")
def store():
    return FeatureStore()


@pytest.fixture(scope="session")
def planted():
    """Eight subjects whose class 'b' has a 20 Hz rhythm at C3."""
    effect = BandPower("b", ("C3",), (18, 22))
    cohort = simulate_cohort([effect], n_subjects=8, duration_s=20, ch_names=SIX_SITES)
    return make_dataset(cohort).windows


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Fills a folder once for all the test processes, and gives it. Nothing may write to it."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared

    def build(name, fill):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / name).exists():
                fill(draft := tmp_path_factory.mktemp(name))
                draft.rename(shared / name)
        return shared / name

    return build


@pytest.fixture
def clinic(workspace, built_once):
    """A workspace with a fully analysed Fusion Forest. Every name in it holds 'Doe'."""

    def fill(folder):
        built = Workspace(folder)
        built.add_dataset("Doe clinic", named_doe(people(8)))
        settings = {"connectivity": "coh", "n_trees": 50}
        built.train(
            "Doe clinic",
            "fusion-forest",
            settings,
            n_folds=2,
            analyses=["maps", "prototypes", "checks"],
        )

    shutil.copytree(built_once("clinic", fill), workspace.root, dirs_exist_ok=True)
    return workspace


@pytest.fixture
def shown(monkeypatch):
    """The chart, title, reading and source of every figure that is drawn."""
    from pages.widgets import figures

    figures_shown, show = [], figures.show

    def watch(*parts, **options):
        figures_shown.append((*parts[:3], parts[3]()[1]))
        show(*parts, **options)

    monkeypatch.setattr(figures, "show", watch)
    return figures_shown
