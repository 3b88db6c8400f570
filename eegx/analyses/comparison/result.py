"""How classes differ in connectivity or power, with no model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from eegx.analyses.base import SelfPresenting
from eegx.base.arrays import Array
from eegx.base.identifiers import NAMED_ROWS
from eegx.data.sites import REGIONS, UNKNOWN_REGION, regions_of
from eegx.features.bands import BANDS, band_span, band_title, span_title
from eegx.features.bivariate.pairs import all_pairs, involving
from eegx.features.graphs.edges import pair_names
from eegx.features.measures.registry import MEASURES
from eegx.stats.class_tests import ClassTest, PValues

BESIDE = ("coh", "wpli", "imcoh", "power")
OWN_ALPHA = "own-alpha"


@dataclass(frozen=True)
class Comparison(SelfPresenting):
    """How the classes differ in one measure and band, with the subject as the unit.

    Attributes
    ----------
    n_subjects : int
    paired : bool
        Whether every subject has every class.
    floors : dict
        By connectivity measure, the mean that unrelated channels would give.
    overall, cells, regions : ClassTest
        The tests of the whole head, of each pair or channel, and of each region or two regions.
        Each has ``means`` of shape (n_classes, n_cells), and ``p``, ``q`` and ``p_max``.
    findings, caveats, figures, tables
        What the screen says and shows.
    """

    analysis_name: ClassVar[str] = "comparison"

    measure: str
    band: str
    span_hz: tuple[float, float]
    """The frequencies that were used; with each subject's own peak, their medians."""
    smoothing_hz: float
    classes: list[str]
    ch_names: list[str]
    positions: Array
    groups: Annotated[pd.DataFrame, NAMED_ROWS]
    """Each observation's subject, label and n_windows."""
    paired: bool
    n_left_out: int
    n_without_peak: int
    values: dict[str, Array]
    """For the measure and those beside it at its level: (observation, pair or channel)."""
    floors: dict[str, float]
    other_level: "Comparison | None" = None
    """The measures beside it that use other windows: power for connectivity, and the reverse."""

    @property
    def measures(self) -> list[str]:
        held = {*self.values, *(self.other_level.values if self.other_level else ())}
        return [name for name in dict.fromkeys([self.measure, *BESIDE]) if name in held]

    def of(self, measure: str) -> "Comparison":
        if self.other_level and measure not in self.values:
            return self.other_level.of(measure)
        return replace(self, measure=measure)

    @property
    def by_channel(self) -> bool:
        return MEASURES[self.measure].level == "channel"

    @property
    def unit(self) -> str:
        return MEASURES[self.measure].unit

    @property
    def named_rows(self) -> pd.DataFrame:
        return self.groups

    @property
    def title(self) -> str:
        """With the band's range. For connectivity, that is the part of it that was used."""
        measure = MEASURES[self.measure].title
        if self.band == OWN_ALPHA:
            return f"individual alpha (about {span_title(self.span_hz)}) {measure}"
        span = band_span(self.band) if self.by_channel else self.span_hz
        band = band_title(self.band, span) if self.band in BANDS else span_title(span)
        return f"{band} {measure}"

    @property
    def n_subjects(self) -> int:
        return int(self.groups.subject.nunique())

    @property
    def cell_names(self) -> list[str]:
        return self.ch_names if self.by_channel else pair_names(self.ch_names)

    def _test(self, values: Array) -> ClassTest:
        return ClassTest(values, np.searchsorted(self.classes, self.groups.label), self.paired)

    @cached_property
    def _usable(self) -> Array:
        """Without the cells that some subject lacks, so that every mean is over the same ones."""
        values = self.values[self.measure]
        return np.where(np.isfinite(values).all(axis=0), values, np.nan)

    def _mean_over(self, members: Array) -> Array:
        """(observation, part) means of the cells that (part, cell) booleans name."""
        members = members & np.isfinite(self._usable[0])
        return np.asarray(
            np.nan_to_num(self._usable)
            @ members.T
            / np.where(members.any(axis=1), members.sum(axis=1), np.nan)
        )

    @cached_property
    def cells(self) -> ClassTest:
        return self._test(self._usable)

    @cached_property
    def overall(self) -> ClassTest:
        return self._test(self._mean_over(np.ones((1, self._usable.shape[1]), bool)))

    @cached_property
    def electrodes(self) -> ClassTest:
        """Power, or each electrode's mean connectivity with the others."""
        if self.by_channel:
            return self.cells
        n = len(self.ch_names)
        return self._test(self._mean_over(involving(all_pairs(n), n)))

    @cached_property
    def _region_of(self) -> Array:
        return np.array(regions_of(self.ch_names))

    @property
    def region_names(self) -> list[str]:
        return [name for name in (*REGIONS, UNKNOWN_REGION) if name in self._region_of]

    @property
    def region_parts(self) -> list[tuple[str, ...]]:
        """Each region or, for connectivity, each two and each with itself."""
        names = self.region_names
        if self.by_channel:
            return [(name,) for name in names]
        return [(first, second) for i, second in enumerate(names) for first in names[: i + 1]]

    @cached_property
    def regions(self) -> ClassTest:
        ends = (
            self._region_of[:, None]
            if self.by_channel
            else self._region_of[all_pairs(len(self.ch_names))]
        )
        members = [
            (np.sort(ends, axis=1) == sorted(part)).all(axis=1) for part in self.region_parts
        ]
        return self._test(self._mean_over(np.array(members)))

    @property
    def furthest_classes(self) -> tuple[int, int]:
        return self.overall.furthest_classes(0)

    def every_test(self, pair: tuple[int, int]) -> pd.DataFrame:
        """Pairs or electrodes, regions, and the whole head; each level is corrected alone."""
        regions = [" – ".join(part) for part in self.region_parts]
        levels = (
            ("electrode" if self.by_channel else "pair", self.cells, self.cell_names),
            ("region", self.regions, regions),
            ("head", self.overall, ["whole head"]),
        )
        rows = [
            {"where": name, **row, "level": level}
            for level, test, names in levels
            for name, row in zip(names, self.rows(test, pair), strict=True)
        ]
        table = pd.json_normalize(rows, sep=" of ")
        if len(self.classes) > 2:
            table = table.rename(columns={name: f"{name}_any_class" for name in PValues._fields})
        difference_of = " minus ".join(self.classes[k] for k in pair)
        return table.assign(difference_of=difference_of, test=self.overall.name)

    def rows(self, test: ClassTest, pair: tuple[int, int] | None = None) -> list[dict[str, Any]]:
        """Every number of a test. p, q and p_max ask whether any class differs.

        With more than two classes, p_pair, q_pair and p_max_pair are those of the difference.
        """
        pair = pair or self.furthest_classes
        found = test.difference(*pair)
        columns = {"difference": found.value, "low": found.low, "high": found.high}
        columns |= {
            name: getattr(found, name) for name in ("effect_size", "effect_low", "effect_high")
        }
        columns |= {"n_agreeing": found.n_agreeing} if self.paired else {}
        columns |= {"p": test.p, "q": test.q, "p_max": test.p_max}
        if test.n_classes > 2:
            columns |= {f"{name}_pair": p for name, p in test.of_pair(*pair)._asdict().items()}
        means = (dict(zip(self.classes, cell, strict=True)) for cell in test.means.T.tolist())
        numbers = pd.DataFrame(columns).to_dict("records")
        return [{"means": own} | row for own, row in zip(means, numbers, strict=True)]
