import grimp
import numpy as np
from scipy.sparse.csgraph import connected_components

from tests.helpers import CHECKOUT


def test_no_modules_import_each_other_in_a_circle(monkeypatch):
    """Imports inside functions, and those for type checking, count too."""
    monkeypatch.syspath_prepend(CHECKOUT)
    graph = grimp.build_graph("eegx", "pages", cache_dir=None)
    names = sorted(graph.modules)
    assert {"eegx.cli.runs", "pages.widgets.jobs", "pages.views.data"} <= set(names)
    imports = [np.isin(names, list(graph.find_modules_directly_imported_by(one))) for one in names]
    groups = connected_components(np.array(imports), connection="strong")[1]
    assert [name for name, n in zip(names, np.bincount(groups)[groups], strict=True) if n > 1] == []
