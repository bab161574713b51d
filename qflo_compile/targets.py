"""The import paths under which the manuals of releases 0.1 and 0.2 define a target of one's own."""

import sys

from qflo_compile.compiler.targets import dialect, gates, limits, prices, registry, target

for _module in (dialect, gates, limits, prices, registry, target):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
