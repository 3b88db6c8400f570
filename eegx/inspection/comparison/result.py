"""How classes differ in connectivity or power, with no model."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.identifiers import NAMED_ROWS, Subject
from eegx.base.text import listing
from eegx.data.sites import REGIONS, UNKNOWN_REGION, flatten, neighbours, regions_of
from eegx.features.bands import span_title
from eegx.features.bivariate.pairs import all_pairs, involving
from eegx.features.graphs.edges import pair_names
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.subjects import OWN_ALPHA
from eegx.features.measures.timed import Course, milliseconds
from eegx.inspection.comparison import withholding
from eegx.inspection.comparison.courses import Focus, TimedCluster, timed_clusters
from eegx.stats.adjusted import AdjustedTest, GappedTest
from eegx.stats.class_tests import ClassTest, PValues
from eegx.stats.linear import LinearTest

BESIDE = ("coh", "wpli", "imcoh", "power")
Pair = tuple[int, int]
"""Two classes, by their places. A difference is the first minus the second."""

_MIDLINE = 0.05
TRIAL, BASELINE = "trial", "the baseline"


@dataclass(frozen=True)
class Comparison:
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
    reference: str = "recorded"
    references: dict[str, Array] = field(default_factory=dict)
    """The measure's values under each other reference that is possible."""
    freqs: Array | None = None
    spectra: Array | None = None
    """For whole spectra: (observation, channel, frequency). Coherence is of the head as one."""
    adjusted_for: list[str] = field(default_factory=list)
    covariates: pd.DataFrame | None = None
    without_value: list[Subject] = field(default_factory=list)
    """Who was left out for lacking a covariate."""
    by: str | None = None
    levels: "dict[str, Comparison]" = field(default_factory=dict)
    """The comparison at each level of the second factor."""
    against: str | None = None
    scores: Array | None = None
    """Each observation's value of that column."""
    score_title: str | None = None
    """What to call the scores, where they are not that column's own."""
    course: Course | None = None
    """For 'erp' and 'tfr'. ``values`` are then means over the span of the ``focus``."""
    focus: Focus | None = None
    dealt: dict[Pair, Array] = field(default_factory=dict)
    """For waveforms of a rare and a common class, a further null for their clusters."""
    memo: dict[Any, Any] = field(default_factory=dict)
    """The clusters that were found, which copies share."""

    def without_personal_values(self) -> Self:
        people, changes = self.groups.subject, dict[str, Any]()
        if self.noun == TRIAL:
            changes["groups"] = self.groups.assign(subject=self.groups[TRIAL])
        if self.by:
            sizes = {name: level.n_subjects for name, level in self.levels.items()}
            names = withholding.level_names(self.by, sizes)
            changes["levels"] = dict(zip(names, self.levels.values(), strict=True))
        if self.covariates is not None:
            changes["covariates"] = withholding.covariates(
                self.covariates, self.adjusted_for, people
            )
        if self.scores is not None:
            scores = withholding.numbers(pd.Series(self.scores, name=self.against), people)
            changes |= {"scores": scores.to_numpy(), "score_title": scores.name}
        return replace(self, **changes)

    @property
    def measures(self) -> list[str]:
        held = {*self.values, *(self.other_level.values if self.other_level else ())}
        return [name for name in dict.fromkeys([self.measure, *BESIDE]) if name in held]

    def under(self, reference: str) -> "Comparison":
        if reference == self.reference:
            return self
        levels = {name: level.under(reference) for name, level in self.levels.items()}
        return replace(self, values={self.measure: self.references[reference]}, levels=levels)

    def of(self, measure: str) -> "Comparison":
        if self.other_level and measure not in self.values:
            return self.other_level.of(measure)
        return self if measure == self.measure else replace(self, measure=measure)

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
        measure = MEASURES[self.measure]
        if self.focus:
            band = f" at {span_title(self.focus.band_hz)}" if self.focus.band_hz else ""
            return f"{measure.title}{band} from {milliseconds(self.focus.span_s)}"
        if self.band == OWN_ALPHA:
            return f"individual alpha (about {span_title(self.span_hz)}) {measure.title}"
        return measure.title_in(self.band)

    @property
    def noun(self) -> str:
        """The unit of the tests. One person's trials stand where the subjects would."""
        return TRIAL if TRIAL in self.groups else "subject"

    @property
    def place(self) -> str:
        """What ``head`` is the mean over."""
        if not self.focus:
            return "Over the whole head"
        return f"At {listing(self.ch_names[channel] for channel in self.focus.channels)}"

    @property
    def picked(self) -> bool:
        return bool(self.focus and self.focus.picked)

    def contrast_of(self, values: Array, pair: Pair) -> LinearTest:
        """A single class is set against zero, which is its baseline."""
        if len(self.classes) > 1:
            return self.test_of(values).contrast(*pair)
        return LinearTest(values, np.ones((len(values), 1)), np.ones(1), leverage_power=1)

    def rare_first(self, pair: Pair) -> Pair:
        """A difference wave is usually the rare trials minus the common ones."""
        sizes = np.bincount(self.y, self.groups.n_windows)
        return (pair[1], pair[0]) if 1.5 * sizes[pair[1]] < sizes[pair[0]] else pair

    def clusters(self, pair: Pair) -> list[TimedCluster]:
        """Of a course. With over two classes, p is corrected for their pairs."""
        assert self.course
        if pair not in self.memo and np.bincount(self.y).min() > 1:
            self.memo[pair] = timed_clusters(
                self.course,
                lambda values: self.contrast_of(values, pair),
                neighbours(self.positions),
                self.ch_names,
                [self.classes[k] for k in dict.fromkeys(pair)] + [BASELINE],
                max(1, math.comb(len(self.classes), 2)),
                self.dealt.get(self.rare_first(pair)),
            )
        return list(self.memo.get(pair, ()))

    @property
    def n_subjects(self) -> int:
        return int(self.groups.subject.nunique())

    @property
    def cell_names(self) -> list[str]:
        return self.ch_names if self.by_channel else pair_names(self.ch_names)

    @property
    def y(self) -> Array:
        return np.asarray(pd.Index(self.classes).get_indexer(self.groups.label))

    @property
    def has_gaps(self) -> bool:
        return MEASURES[self.measure].may_be_undefined and not np.isfinite(self.usable).all()

    def test_of(self, values: Array, rows: Array | slice = slice(None)) -> ClassTest:
        """The design's test of any (observation, cell) values, which may be of some rows only."""
        if self.covariates is None:
            return ClassTest(values, self.y[rows], self.paired)
        return AdjustedTest(values, self.y[rows], self.paired, self.covariates.to_numpy()[rows])

    def is_tested(self, values: Array) -> Array:
        """Which observations of one cell enter its test. A paired subject needs every class."""
        known = pd.Series(np.isfinite(values), self.groups.index)
        return np.asarray(known.groupby(self.groups.subject).transform("all"))

    def _test(self, values: Array) -> ClassTest:
        if self.has_gaps:
            return GappedTest(values, self.y, self.paired, self.test_of)
        return self.test_of(values)

    @cached_property
    def usable(self) -> Array:
        """Without the cells that are flat in someone, so that every mean is over the same ones."""
        values = self.values[self.measure]
        if MEASURES[self.measure].may_be_undefined:
            return values
        return np.where(np.isfinite(values).all(axis=0), values, np.nan)

    def _mean_over(self, members: Array) -> Array:
        """(observation, part) means of the cells that (part, cell) booleans name."""
        counts = np.isfinite(self.usable).astype(float) @ members.T
        return np.asarray(np.nan_to_num(self.usable) @ members.T / np.where(counts, counts, np.nan))

    @cached_property
    def head(self) -> Array:
        """(observation, 1) means over the whole head, or over the channels in focus."""
        cells = np.arange(self.usable.shape[1])
        return self._mean_over(np.isin(cells, self.focus.channels if self.focus else cells)[None])

    @cached_property
    def cells(self) -> ClassTest:
        return self._test(self.usable)

    @cached_property
    def overall(self) -> ClassTest:
        return self._test(self.head)

    @cached_property
    def electrodes(self) -> ClassTest:
        """Power, or each electrode's mean connectivity with the others."""
        if self.by_channel:
            return self.cells
        n = len(self.ch_names)
        return self._test(self._mean_over(involving(all_pairs(n), n)))

    @cached_property
    def _region_of(self) -> Array:
        return np.array(regions_of(self.ch_names, self.positions))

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

    @cached_property
    def _routes(self) -> dict[str, Array]:
        """For connectivity on a known head: which pairs each summary takes."""
        if self.by_channel or not np.isfinite(self.positions).all():
            return {}
        pairs = all_pairs(len(self.ch_names))
        across = flatten(self.positions)[:, 0]
        sides, regions = (
            (np.sign(across) * (np.abs(across) > _MIDLINE))[pairs],
            self._region_of[pairs],
        )
        is_back = np.isin(regions, ("parietal", "occipital"))
        routes = {
            "left to right": sides.prod(axis=1) < 0,
            "front to back": (regions == "frontal").any(axis=1) & is_back.any(axis=1),
            "within the left": (sides < 0).all(axis=1),
            "within the right": (sides > 0).all(axis=1),
            "within each region": regions[:, 0] == regions[:, 1],
        }
        return {name: members for name, members in routes.items() if members.any()}

    @property
    def summary_names(self) -> list[str]:
        return list(self._routes)

    @cached_property
    def summaries(self) -> ClassTest:
        return self._test(self._mean_over(np.array(list(self._routes.values()))))

    @property
    def furthest_classes(self) -> tuple[int, int]:
        return self.overall.furthest_classes(0) if self.classes[1:] else (0, 0)

    def every_test(self, pair: tuple[int, int]) -> pd.DataFrame:
        """Pairs or electrodes, regions, and the whole head; each kind is corrected alone."""
        regions = [" – ".join(part) for part in self.region_parts]
        levels = (
            ("electrode" if self.by_channel else "pair", self.cells, self.cell_names),
            ("region", self.regions, regions),
            *([("summary", self.summaries, self.summary_names)] if self.summary_names else []),
            ("head", self.overall, [self.place if self.focus else "whole head"]),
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
        columns |= {"t": found.t, "df": found.freedom, "n": found.n_subjects}
        columns |= {"p": test.p, "q": test.q, "p_max": test.p_max}
        if test.n_classes > 2:
            columns |= {f"{name}_pair": p for name, p in test.of_pair(*pair)._asdict().items()}
        means = (dict(zip(self.classes, cell, strict=True)) for cell in test.means.T.tolist())
        numbers = pd.DataFrame(columns).to_dict("records")
        return [{"means": own} | row for own, row in zip(means, numbers, strict=True)]
