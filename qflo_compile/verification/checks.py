"""What verification finds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

from qflo_compile.base.display import Displayable

Status = Literal["passed", "failed", "skipped"]

_FAILURES_NAMED = 3


class Mismatch(Exception):
    """A check found a fault. The message is the cause; whoever catches it adds the file."""


@dataclass(frozen=True)
class Check:
    """One check of a bundle.

    Attributes:
        name: As in docs/theory/verification.md.
        status: A check that was skipped is no evidence either way.
        detail: What it covered, what it left out and why, and what failed.
        summary: The finding in about 50 characters, unless the check failed.
    """

    name: str
    status: Status
    detail: str
    summary: str = ""


@dataclass(frozen=True)
class Verification(Displayable):
    """The checks of one bundle, and how much of it they reached.

    Attributes:
        checks: In the order of docs/theory/verification.md.
        programs: How many programs the bundle has.
        compared: How many of them were compared with their trajectories.
        doubt: Why the checks that were made are not enough to call the bundle verified, if they are not.
    """

    checks: tuple[Check, ...]
    programs: int
    compared: int
    doubt: str | None

    @property
    def passed(self) -> bool:
        """Whether the bundle is verified: no check failed, and those that were skipped leave no ``doubt``."""
        return self.doubt is None and all(check.status != "failed" for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON data."""
        return {"passed": self.passed, **asdict(self), "checks": [asdict(check) for check in self.checks]}


def over_parts(parts: Mapping[str, Verification], doubt: str | None) -> Verification:
    """Return one verdict on the named parts of a curve. Each check quotes the first parts of each status."""
    by_name: dict[str, dict[str, Check]] = {}
    for part, verification in parts.items():
        for check in verification.checks:
            by_name.setdefault(check.name, {})[part] = check
    return Verification(
        tuple(_merged(name, checks, len(parts)) for name, checks in by_name.items()),
        programs=sum(each.programs for each in parts.values()),
        compared=sum(each.compared for each in parts.values()),
        doubt=doubt,
    )


def _merged(name: str, checks: Mapping[str, Check], total: int) -> Check:
    sentences, statuses = [], []
    for status, quoted in (("failed", _FAILURES_NAMED), ("passed", 1), ("skipped", 1)):
        if parts := [part for part, check in checks.items() if check.status == status]:
            statuses.append(checks[parts[0]].status)
            sentences.append(f"{status.capitalize()} in {len(parts):,} of {total:,} parts")
            if status != "passed" or len(statuses) == 1:
                sentences += (f"At {part}: {checks[part].detail}" for part in parts[:quoted])
    alike = [check for check in checks.values() if check.status == statuses[0]]
    summary = f"in {len(alike):,} of {total:,} parts" if statuses[0] == "passed" else alike[0].summary
    return Check(name, statuses[0], ". ".join(sentences), summary)


class Claim(NamedTuple):
    """What it means for programs to pass a check: in a few words that follow their number, and in full."""

    short: str
    full: str


@dataclass
class Tally:
    """How one check went over many programs, in constant memory."""

    passed: int = 0
    failed: int = 0
    failures: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)

    def fail(self, message: str) -> None:
        """Count a failure, and keep its message if it is among the first."""
        self.add(Tally(failed=1, failures=[message]))

    def add(self, other: Tally) -> None:
        """Count in the programs of another tally."""
        self.passed += other.passed
        self.failed += other.failed
        self.failures = (self.failures + other.failures)[:_FAILURES_NAMED]
        self.skipped += other.skipped

    def as_check(self, name: str, claim: Claim, programs: int) -> Check:
        """Sum up, given what passing means for a program and how many programs the bundle has."""
        left_out = [f"{count:,} not checked: {reason}" for reason, count in self.skipped.items()]
        if self.failed:
            more = [f"and {self.failed - len(self.failures):,} more"] if self.failed > len(self.failures) else []
            summary = f"{self.failed:,} failed, {self.passed:,} of {programs:,} programs passed"
            return Check(name, "failed", ". ".join([summary, "; ".join(self.failures + more), *left_out]))
        if not self.passed:
            return Check(
                name, "skipped", ". ".join([f"0 of {programs:,} programs", *left_out]), next(iter(self.skipped), "")
            )
        detail = ". ".join([f"{self.passed:,} of {programs:,} programs: {claim.full}", *left_out])
        return Check(name, "passed", detail, f"{self.passed:,} of {programs:,} {claim.short}")
