"""Recordings, cohorts and windows, and the public ways to make them."""

from eegx.base.lazy import public_names

__getattr__, __dir__, __all__ = public_names(__file__)
