"""The view of a bundle's verification."""

from __future__ import annotations

from qflo_compile.reports.document import Document, Table, Text, counted
from qflo_compile.verification.verify import Verification


def verify_view(verification: Verification) -> Document:
    """Lead with the verdict, then say what each check covered."""
    rows = [(check.name, check.status, check.detail) for check in verification.checks]
    headline = f"{_verdict(verification)} {_coverage(verification)}"
    blocks: list[Text | Table] = [Text(headline, "answer"), Table("Checks", (), rows)]
    return Document("qflo verification", blocks, Table("checks", ("check", "status", "detail"), rows))


def _verdict(verification: Verification) -> str:
    checks = verification.checks
    passed, failed, skipped = (sum(c.status == status for c in checks) for status in ("passed", "failed", "skipped"))
    if failed:
        return f"FAILED: {counted(failed, 'check')} of {len(checks)}, so not verified. Do not run these programs."
    if verification.doubt:
        return f"Not verified: {verification.doubt}."
    return f"Verified: {counted(passed, 'check')} passed" + (f", {skipped} could not be made." if skipped else ".")


def _coverage(verification: Verification) -> str:
    compared, programs = verification.compared, verification.programs
    rest = ", as with --all" if compared == programs else "; --all takes them all"
    return f"{compared:,} of {counted(programs, 'program')} compared with their trajectories{rest}."
