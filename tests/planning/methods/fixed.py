"""The methods of fixed length, by name."""

from qflo_compile.planning.methods.registry import get_methods


def fixed_method(name):
    [method] = get_methods(name, "fixed")
    return method
