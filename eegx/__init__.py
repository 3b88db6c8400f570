"""Train EEG classifiers and see what they learned. docs/python.md lists the public names."""

from eegx.base.errors import EegxError

__version__ = "0.1.0"
__all__ = ["EegxError", "__version__"]
