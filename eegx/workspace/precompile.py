"""``python -m eegx.workspace.precompile``: the one-time compile, before anyone waits for it."""

import os

from eegx.base.progress import silent


def compile_all() -> None:
    """What the default model needs comes first. Each part is skipped once it is done."""
    from eegx.features.bands import BANDS
    from eegx.features.sets import PairFeatures
    from eegx.features.univariate.compiled import compile_kernels
    from eegx.models.trees.precompile import compile_forest

    PairFeatures(("coh",), BANDS).prepare(silent)
    compile_forest(silent)
    compile_kernels(silent)


if __name__ == "__main__":
    from eegx.base.compiling import is_compiled, note_compiled

    if hasattr(os, "nice"):
        os.nice(19)
    if not is_compiled("whole"):
        compile_all()
        note_compiled("whole")
