"""The views of a Hamiltonian and of the targets."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from qflo_compile.reports.document import Block, Document, Table, Text, counted, note_blocks

if TYPE_CHECKING:
    from qflo_compile.compiler.targets.target import Target


def hamiltonian_view(summary: dict[str, Any]) -> Document:
    """Show what :meth:`PauliSum.to_dict` says of a sum."""
    data = Table(
        "terms",
        ("coefficient", "term"),
        [tuple(map(term.get, ("coefficient", "term"))) for term in summary["largest_terms"]],
    )
    rows = [(f"{coefficient:+.12g}", term) for coefficient, term in data.rows]
    terms = Table("Largest terms" if len(rows) < summary["terms"] else "Terms", data.headings, rows)
    blocks: list[Block] = [
        Text(
            f"{counted(summary['qubits'], 'qubit')}, {counted(summary['terms'], 'term')}, "
            f"λ = {summary['lambda']:.12g}, identity {summary['identity']:.12g}",
            "answer",
        ),
        Text(f"Read as: {summary['format']}. A term acts on at most {counted(summary['max_weight'], 'qubit')}."),
        *note_blocks(summary["notes"]),
    ]
    if summary.get("time_dependent"):
        blocks.append(Text("The Hamiltonian changes with time, so λ and the coefficients shown are means of |h(t)|."))
    if summary["hartree_fock"]:
        blocks.append(Text(f"--state hartree-fock is {summary['hartree_fock']}, qubit 0 leftmost."))
    if summary["hartree_fock_warning"]:
        blocks.append(Text(summary["hartree_fock_warning"], "warning"))
    return Document("qflo Hamiltonian", [*blocks, *([terms] if rows else [])], data)


def targets_view(targets: Iterable[Target]) -> Document:
    """List each target's gates and formats, then its limits and prices."""
    blocks: list[Text | Table] = []
    data = []
    for target in targets:
        limits = [f"{name} {value:,}" for name, value in vars(target.limits).items() if value not in (None, 1)]
        prices = vars(target.prices) if target.prices else {}
        rates = [f"{name} {value:.6g}" for name, value in prices.items() if value and name != "source"]
        rows = [
            ("gates", ", ".join(target.gate_names)),
            ("formats", ", ".join(target.formats)),
            ("coupling", target.default_coupling or ("all-to-all" if target.all_to_all else "give --coupling")),
            ("limits", "; ".join(limits) or "none known"),
            ("USD", f"{'; '.join(rates)} ({target.prices.source})" if target.prices else "no public price"),
        ]
        blocks.append(Table(f"{target.name}: {target.description}", (), rows))
        data.append((target.name, *(value for _, value in rows)))
    blocks.append(
        Text(
            "--coupling takes line, ring, grid[:RxC], heavy-hex, willow, an edge-list file or a Braket capability "
            "file. --price NAME=USD replaces a rate."
        )
    )
    return Document(
        "qflo targets", blocks, Table("targets", ("name", "gates", "formats", "coupling", "limits", "usd"), data)
    )
