import qflo_compile as qflo
from qflo_compile.cli.estimate import LogicalCounts, show_report
from qflo_compile.cli.options import Folder
from qflo_compile.cli.output import Showing


def run(folder: Folder, showing: Showing, logical_counts: LogicalCounts = None) -> None:
    """Count depth and gates over a whole bundle."""
    show_report(qflo.report(qflo.open_bundle(folder)), showing, logical_counts)
