"""Whether enough programs were compared with their trajectories for a verdict. A skipped check is no evidence."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple


class Reach(NamedTuple):
    """How far the checks got with one program of the sample.

    Attributes:
        node: The program's node.
        compared: Whether its text was held against its trajectory, whatever the outcome.
        doubt: What went wrong with it that is not certain to be a fault.
    """

    node: int
    compared: bool
    doubt: str | None = None


class Coverage:
    """Counts the programs that were compared, node by node."""

    def __init__(self) -> None:
        self._by_node: Counter[int] = Counter()
        self._doubtful = 0
        self._first_doubt: str | None = None

    def add(self, reach: Reach) -> None:
        """Count in a program of the sample."""
        self._by_node[reach.node] += reach.compared
        self._doubtful += reach.doubt is not None
        self._first_doubt = self._first_doubt or reach.doubt

    @property
    def compared(self) -> int:
        return self._by_node.total()

    @property
    def doubt(self) -> str | None:
        """Why the bundle cannot be called verified even if no check failed, or None if it can."""
        if self._first_doubt:
            return self._first_doubt + (f" (and {self._doubtful - 1:,} more)" if self._doubtful > 1 else "")
        if not self.compared:
            return "no program was compared with its trajectory"
        if missed := [str(node) for node, count in sorted(self._by_node.items()) if not count]:
            return f"no program of node {' or '.join(missed)} was compared with its trajectory"
        return None
