"""Frequency bands."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

from eegx.base.errors import EegxError, unknown_choice

Span = tuple[float, float]
Bands = Mapping[str, Span]

BANDS: Bands = MappingProxyType(
    {
        "delta": (0.5, 4.0),
        "theta": (4.0, 8.0),
        "alpha": (8.0, 12.0),
        "sigma": (12.0, 16.0),
        "beta": (16.0, 30.0),
        "gamma": (30.0, 40.0),
    }
)


def check_bands(bands: Bands | str | None) -> dict[str, tuple[float, float]]:
    """Take a mapping, text such as 'theta:4-8,alpha:8-13', or None for the default six."""
    if bands is None:
        return dict(BANDS)
    try:
        if isinstance(bands, str):
            parts = [part.split(":") for part in bands.split(",")]
            given = [(name.strip(), span.split("-")) for name, span in parts]
        else:
            given = [(name, [str(edge) for edge in span]) for name, span in bands.items()]
        checked = {name: (float(low), float(high)) for name, (low, high) in given}
    except (ValueError, TypeError, AttributeError):
        checked = {}
    if not checked or len(checked) < len(given) or not all(checked):
        raise EegxError(
            f"The bands {bands!r} cannot be read. Give each a name of its own and a range in Hz, "
            "as in 'theta:4-8,alpha:8-13'."
        )
    for name, (low, high) in checked.items():
        if not 0 <= low < high < float("inf"):
            raise EegxError(
                f"The band {name} runs from {low:g} to {high:g} Hz. Give the lower first."
            )
    return checked


def band_span(band: str) -> tuple[float, float]:
    """Of a default band's name, or of a range such as '8-13'."""
    if band in BANDS:
        return BANDS[band]
    if not band[:1].isdigit():
        raise unknown_choice("band", band, [*BANDS, "a range such as 8-13"])
    return check_bands(f"given:{band}")["given"]


def span_title(span: Sequence[float]) -> str:
    return f"{span[0]:.3g}–{span[1]:.3g} Hz"


def band_title(name: str, span: Sequence[float]) -> str:
    return f"{name} ({span_title(span)})"
