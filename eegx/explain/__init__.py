"""The public analyses that need no model. Their code is in eegx.analyses."""

from eegx.base.lazy import public_names

__getattr__, __dir__, __all__ = public_names(__file__)
