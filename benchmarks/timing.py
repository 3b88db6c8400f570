"""What every benchmark shares."""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """``goal`` is the least ratio to the peer or, without a peer, the most seconds."""

    what: str
    seconds: float
    peer_seconds: float | None = None
    goal: float | None = None

    @property
    def met(self) -> bool:
        if self.goal is None:
            return True
        if self.peer_seconds is None:
            return self.seconds < self.goal
        return self.peer_seconds / self.seconds >= self.goal

    def __str__(self) -> str:
        peer, ratio, goal = "", "", f"under {self.goal} s" if self.goal else ""
        if self.peer_seconds is not None:
            peer, ratio = _written(self.peer_seconds), f"{self.peer_seconds / self.seconds:.3g}×"
            goal = f"{self.goal}×" if self.goal else ""
        return _line(self.met, self.what, _written(self.seconds), peer, ratio, goal)


@dataclass(frozen=True)
class MemoryRow:
    what: str
    n_bytes: int
    goal_gb: float

    @property
    def met(self) -> bool:
        return self.n_bytes / 1e9 < self.goal_gb

    def __str__(self) -> str:
        size = f"{self.n_bytes / 1e9:.2f} GB"
        return _line(self.met, self.what, size, "", "", f"under {self.goal_gb} GB")


@dataclass(frozen=True)
class CostRow:
    """Work that may take at most so many times as long as its yardstick."""

    what: str
    seconds: float
    yardstick: float
    most: float

    @property
    def met(self) -> bool:
        return self.seconds <= self.most * self.yardstick

    def __str__(self) -> str:
        times = _written(self.seconds), _written(self.yardstick)
        cost = f"{self.seconds / self.yardstick:.2g} times as long"
        return _line(self.met, self.what, *times, cost, f"at most {self.most:g}")


@dataclass(frozen=True)
class CountRow:
    what: str
    found: Sequence[bool]
    least: int | None
    of: str = "seeds"

    @property
    def met(self) -> bool:
        return sum(self.found) >= (self.least or 0)

    def __str__(self) -> str:
        goal = f"at least {self.least}" if self.least else ""
        return _line(
            self.met, self.what, f"{sum(self.found)} of {len(self.found)} {self.of}", "", "", goal
        )


@dataclass(frozen=True)
class RateRow:
    what: str
    rate: float
    goal: float
    at_least: bool

    @property
    def met(self) -> bool:
        return self.rate >= self.goal if self.at_least else self.rate <= self.goal

    def __str__(self) -> str:
        goal = f"at {'least' if self.at_least else 'most'} {self.goal:.0%}"
        return _line(self.met, self.what, f"{self.rate:.1%}", "", "", goal)


@dataclass(frozen=True)
class ScoreRow:
    what: str
    score: float
    peer: float | None = None
    least: float | None = None
    most: float | None = None

    @property
    def met(self) -> bool:
        return (self.least or 0) <= self.score <= (self.most or math.inf)

    def __str__(self) -> str:
        goal = f"at least {self.least:.2f}" if self.least else ""
        goal = f"at most {self.most:.2f}" if self.most else goal
        peer = "" if self.peer is None else f"{self.peer:.3f}"
        return _line(self.met, self.what, f"{self.score:.3f}", peer, "", goal)


@dataclass(frozen=True)
class SpreadRow:
    what: str
    ratios: Sequence[float]
    met = True

    def __str__(self) -> str:
        spread = f"{min(self.ratios):.1f} to {max(self.ratios):.1f}"
        return _line(
            True, self.what, f"{statistics.median(self.ratios):.1f} ({spread})", "", "", ""
        )


def _line(met: bool, *cells: str) -> str:
    return f"| {' | '.join(cells)}{'' if met else ', MISSED'} |"


HEADER = "| Work | eegx | Peer | Ratio | Goal |\n|---|---|---|---|---|"


def _written(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{1000 * seconds:.3g} ms"


def seconds_for(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_memory(command: Sequence[str], env: Mapping[str, str]) -> tuple[float, int]:
    """A command's seconds, and the most bytes that it had resident."""
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    _, status, usage = os.wait4(
        subprocess.Popen(command, env=env, stdout=quiet, stderr=quiet).pid, 0
    )
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - started, usage.ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def race(
    ours: Callable[[], object], peer: Callable[[], object], rounds: int = 3
) -> tuple[float, float]:
    """The best time of each, taking turns, after a round that warms both up."""
    times = [(seconds_for(ours), seconds_for(peer)) for _ in range(rounds + 1)][1:]
    return min(own for own, _ in times), min(other for _, other in times)
