"""A document as HTML: one self-contained page, or a fragment for a notebook."""

from __future__ import annotations

import base64
from html import escape

from qflo_compile.reports.document import Block, Document, Figure, Text, number
from qflo_compile.reports.plots import to_image

# Every rule is scoped, and colours are inherited, so that the fragment suits light and dark notebooks alike.
_STYLE = """
.qflo { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; }
.qflo h3 { margin: 1.4em 0 0.3em; font-size: 1em; }
.qflo p { margin: 0.4em 0; }
.qflo .answer { font-size: 1.15em; font-weight: 600; }
.qflo .note { font-size: 0.88em; opacity: 0.75; }
.qflo .warning { border-left: 4px solid #d98e04; background: #d98e0418; padding: 0.3em 0.7em; }
.qflo .scroll { overflow-x: auto; margin-bottom: 0.6em; }
.qflo table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.qflo th, .qflo td { padding: 0.2em 0.8em; text-align: left !important; border-bottom: 1px solid #8884; }
.qflo td { white-space: pre-wrap !important; }
.qflo th { border-bottom: 2px solid #8888; vertical-align: bottom; }
.qflo .number { text-align: right !important; }
.qflo img { width: 30rem; max-width: 100%; margin: 0.8em 0.5em 0 0; background: white; }
"""


def to_page(document: Document) -> str:
    """Write a whole page that needs no other file and no network."""
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(document.title)}</title>\n"
        '<body style="margin: 2rem auto; padding: 0 1rem; max-width: 62rem; font-family: system-ui, sans-serif">\n'
        f"<h1>{escape(document.title)}</h1>\n{to_fragment(document)}</body>\n</html>\n"
    )


def to_fragment(document: Document) -> str:
    """Write the document's blocks, details and figures included."""
    blocks = "\n".join(map(_block, [*document.whole().blocks, *document.figures()]))
    return f'<style>{_STYLE}</style>\n<div class="qflo">\n{blocks}\n</div>\n'


def _block(block: Block) -> str:
    if isinstance(block, Text):
        return f'<p class="{block.role}">{escape(block.text)}</p>'
    if isinstance(block, Figure):
        image = base64.b64encode(to_image([block], "svg")).decode()
        return f'<img alt="{escape(block.title)}" src="data:image/svg+xml;base64,{image}">'
    classes = [' class="number"' if numeric else "" for numeric in block.numeric_columns()]
    lines = [
        "".join(f"<{tag}{kind}>{escape(number(cell))}</{tag}>" for kind, cell in zip(classes, row, strict=True))
        for tag, row in [("th", block.headings), *(("td", row) for row in block.rows)]
        if row
    ]
    rows = "\n".join(f"<tr>{line}</tr>" for line in lines)
    title = f"<h3>{escape(block.title)}</h3>\n" if block.title else ""
    return f'{title}<div class="scroll"><table>\n{rows}\n</table></div>'
