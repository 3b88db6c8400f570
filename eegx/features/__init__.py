"""Per-electrode statistics, connectivity, and their cache."""

from eegx.base.lazy import public_names

__getattr__, __dir__, __all__ = public_names(__file__)
