"""The forms in which a result is printed or saved."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from qflo_compile.base.errors import InputError
from qflo_compile.cli.console import print_document, say, warn, write

if TYPE_CHECKING:
    from qflo_compile.reports.document import Document


def save(path: Path, data: bytes) -> None:
    """Write a whole file, or nothing."""
    from qflo_compile.jobs.bundle.files import write_whole

    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
            path.write_bytes(data)
        else:
            write_whole(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    say(f"Wrote {path}")


def _output(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Output", **more)


def _checked_plot(path: Path | None) -> Path | None:
    if path:
        from qflo_compile.reports.plots import check_image_format

        check_image_format(_image_format(path))
    return path


def _image_format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


Plot = Annotated[Path | None, _output("Draw a .png, .svg or .pdf file.", metavar="FILE", callback=_checked_plot)]


@dataclass(frozen=True)
class Showing:
    json: Annotated[bool, _output("Print JSON.", "--json")] = False
    csv: Annotated[Path | None, _output("Write CSV; with no FILE, print it.", metavar="[FILE]")] = None
    html: Annotated[
        Path | None, _output("Write one self-contained page; with no FILE, print it.", metavar="[FILE]")
    ] = None
    details: Annotated[bool, _output("Print every table, not only the summary.", "--details")] = False

    def __post_init__(self) -> None:
        """Refuse before the work is done, not after."""
        if self.json + [self.csv, self.html].count(Path("-")) > 1:
            raise InputError("only one of --json, --csv and --html can be printed; give the others a file name")
        for path in filter(None, (self.csv, self.html)):
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}")

    def show(self, result: Any, *, plot: Path | None = None) -> None:
        """Show a result that has a view, and draw its figures in the file ``plot``."""
        from qflo_compile.reports.plots import to_image
        from qflo_compile.reports.views import view

        document = view(result)
        if plot:
            save(plot, to_image(document.all_figures(), _image_format(plot)))
        self.show_as(document, result.to_dict)

    def show_as(self, document: "Document", data: Callable[[], Any]) -> None:
        """Write the files that were asked for, and print one form."""
        from qflo_compile.reports.page import to_page
        from qflo_compile.reports.spreadsheet import to_csv

        printed = json.dumps(data(), indent=1) + "\n" if self.json else None
        for path, render in ((self.csv, to_csv), (self.html, to_page)):
            if path == Path("-"):
                printed = render(document)
            elif path:
                save(path, render(document).encode())
        shown = document.whole() if self.details else document
        if printed is None:
            print_document(shown)
        else:
            for warning in shown.warnings():
                warn(warning)
            write(sys.stdout, printed.encode())
