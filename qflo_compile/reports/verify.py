"""The view of a bundle's verification."""

from __future__ import annotations

from qflo_compile.reports.document import Document, Table, Text, counted
from qflo_compile.verification.verify import Verification


def verify_view(verification: Verification) -> Document:
    """Lead with the verdict, then say what each check covered."""
    checks = verification.checks
    passed, failed, skipped = (sum(c.status == status for c in checks) for status in ("passed", "failed", "skipped"))
    verdict = f"FAILED: {counted(failed, 'check')} of {len(checks)}. Do not run these programs."
    if verification.passed:
        verdict = f"Verified: {counted(passed, 'check')} passed" + (
            f", {skipped} could not be made." if skipped else "."
        )
    rows = [(check.name, check.status, check.detail) for check in checks]
    blocks: list[Text | Table] = [Text(verdict, "answer"), Table("Checks", (), rows)]
    return Document("qflo verification", blocks, Table("checks", ("check", "status", "detail"), rows))
