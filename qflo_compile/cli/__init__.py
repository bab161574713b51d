"""The qflo command. Each subcommand is a thin call into the Python API, and imports it only when it runs."""

from qflo_compile.cli.app import main

__all__ = ["main"]
