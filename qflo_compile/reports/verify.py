"""The view of a bundle's verification."""

from __future__ import annotations

import textwrap

from qflo_compile.reports.document import Block, Document, Table, Text, counted
from qflo_compile.verification.checks import Check, Verification

_LINE = 78


def verify_view(verification: Verification) -> Document:
    """Lead with the verdict, and give each check one line. Failures are spelt out, and the rest is in the details."""
    checks = verification.checks
    room = _LINE - max((len(check.name) + len(check.status) for check in checks), default=0) - 4
    blocks: list[Block] = [
        Text(f"{_verdict(verification)} {_coverage(verification)}", "answer"),
        Table("", (), [(check.name, check.status, _summary(check, room)) for check in checks]),
        *(Text(f"{check.name}: {check.detail}") for check in checks if check.status == "failed"),
    ]
    rows = [(check.name, check.status, check.detail) for check in checks]
    data = Table("checks", ("check", "status", "detail"), rows)
    return Document("qflo verification", blocks, data, lambda: [Table("What each check covered", (), rows)])


def _summary(check: Check, room: int) -> str:
    return (
        "see below"
        if check.status == "failed"
        else textwrap.shorten(check.summary or check.detail, room, placeholder=" …")
    )


def _verdict(verification: Verification) -> str:
    checks = verification.checks
    passed, failed, skipped = (sum(c.status == status for c in checks) for status in ("passed", "failed", "skipped"))
    if failed:
        return f"FAILED: {counted(failed, 'check')} of {len(checks)}, so not verified. Do not run these programs."
    if verification.doubt:
        return f"Not verified: {verification.doubt}."
    return f"Verified: {counted(passed, 'check')} passed" + (f", and {skipped} could not be made." if skipped else ".")


def _coverage(verification: Verification) -> str:
    compared, programs = verification.compared, verification.programs
    if compared == programs:
        return "Every program was checked."
    return f"Sampled {compared:,} of {programs:,} programs (see --all)."
