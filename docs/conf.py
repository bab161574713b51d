"""The site that `make docs` builds: the README and its pages as they are, and a reference from the docstrings."""

import re
from pathlib import Path

from qflo_compile import __version__

project, release = "qflo", __version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "qasm_out", "site"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
html_theme = "furo"
html_show_copyright = False
autodoc_class_signature = "separated"
autodoc_default_options = {"exclude-members": "__init__, __new__"}
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True

_PUBLIC = set(re.findall(r"`(\w+)", (Path(__file__).parent / "reference/api.md").read_text(encoding="utf-8")))


def _add_contents(app, page, source):
    """List the pages in the order of the README's table, so that there is no second list to keep."""
    if page == root_doc:
        pages = re.findall(r"\]\(([\w/-]+)\.md\)", source[0].partition("## Documentation")[2])
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "docs/reference/python", "```"])


def _skip_internal(app, kind, name, value, skip, options):
    """Leave out the members that api.md does not promise."""
    return skip or name not in _PUBLIC


def _escape_bars(app, kind, name, value, options, lines):
    """Keep kets and absolute values in prose from being read as reStructuredText's substitutions."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", _escape_bars)
    app.connect("source-read", _add_contents)
    app.connect("autodoc-skip-member", _skip_internal)
