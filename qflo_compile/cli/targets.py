from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from qflo_compile.cli.output import Showing

if TYPE_CHECKING:
    from qflo_compile.compiler.targets.target import Target


def run(showing: Showing) -> None:
    """List the targets, with their gates, formats, limits and prices."""
    from qflo_compile.compiler.targets.registry import TARGETS
    from qflo_compile.reports.listings import targets_view

    showing.show_as(targets_view(TARGETS.values()), lambda: {"targets": [_record(each) for each in TARGETS.values()]})


def _record(target: "Target") -> dict[str, Any]:
    return {
        "name": target.name,
        "description": target.description,
        "gates": target.gate_names,
        "formats": target.formats,
        "all_to_all": target.all_to_all,
        "two_qubit_error": target.two_qubit_error,
        "limits": asdict(target.limits),
        "prices": target.prices and asdict(target.prices),
    }
