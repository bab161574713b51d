"""Every target, by name. A new vendor is one file in ``vendors/`` and its names here."""

from typing import Literal

from qflo_compile.base.errors import InputError
from qflo_compile.compiler.targets.target import Target
from qflo_compile.compiler.targets.vendors import braket, generic, google, ibm, ionq, quantinuum

TargetName = Literal[
    "generic", "ibm-heron", "ibm-heron-fractional", "ibm-eagle", "braket-ionq", "braket-rigetti", "braket-iqm",
    "ionq", "quantinuum", "google",
]  # fmt: skip
TARGETS: dict[str, Target] = {
    target.name: target for vendor in (generic, ibm, braket, ionq, quantinuum, google) for target in vendor.TARGETS
}


def get_target(name: str) -> Target:
    """Return a built-in target, to look at or to derive your own from with ``dataclasses.replace``.

    Args:
        name: One that ``qflo targets`` lists.

    Returns:
        Its gates, formats, limits and prices.

    >>> get_target("ibm-heron").gate_names
    ('rz', 'sx', 'x', 'cz')
    """
    if not isinstance(name, str) or name not in TARGETS:
        raise InputError(
            f"there is no target {name!r}; choose from {', '.join(TARGETS)}, or name a device with --coupling"
        )
    return TARGETS[name]
