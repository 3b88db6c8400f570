"""What every view of graphs shares."""

from eegx.base.arrays import Array
from eegx.features.graphs.kernels import Spread
from eegx.plots.networks import forms_for
from eegx.report.section import Section

_FEW_DIGITS_APART = 0.999


def gram_warning(spread: Spread) -> str | None:
    if spread.collapsed:
        return spread.warning
    if spread.mean > _FEW_DIGITS_APART:
        return (
            f"This kernel finds all the windows nearly identical (on average {spread.mean:.6g} of "
            "1). It sees only slight differences in overall shape, and not which electrodes they "
            "involve."
        )
    return None


def choose_form(section: Section, positions: Array) -> str:
    return section.choose("form", "Draw as", forms_for(positions))
