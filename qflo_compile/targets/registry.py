"""Every target, by name. A new vendor is one file in ``vendors/`` and its name here."""

from qflo_compile.errors import InputError
from qflo_compile.targets.target import Target
from qflo_compile.targets.vendors import braket, generic, google, ibm, ionq, quantinuum

TARGETS: dict[str, Target] = {
    target.name: target for vendor in (generic, ibm, braket, ionq, quantinuum, google) for target in vendor.TARGETS
}


def get_target(name: str) -> Target:
    """Give the target with this name.

    >>> get_target("ibm-heron").gate_names
    ('rz', 'sx', 'x', 'cz')
    """
    if name not in TARGETS:
        raise InputError(f"there is no target {name!r}; choose from {', '.join(TARGETS)}")
    return TARGETS[name]
