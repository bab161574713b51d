"""The simulation methods, by name."""

from typing import Literal

from estimators.errors import check_choice
from estimators.plan import Plan
from qflo_compile.base.errors import InputError
from qflo_compile.planning.methods.method import Method
from qflo_compile.planning.methods.poisson_qflo import PoissonQdrift, PoissonQflo
from qflo_compile.planning.methods.pter.method import Pter
from qflo_compile.planning.methods.qflo import QFLO, QDrift
from qflo_compile.planning.methods.qswift import Qswift
from qflo_compile.planning.methods.sqdrift import SqDrift, is_sampling
from qflo_compile.planning.methods.te_pai import TePai
from qflo_compile.planning.methods.trotter.family import TROTTER_METHODS
from qflo_compile.problem.problem import Problem

MethodName = Literal[
    "qflo",
    "qdrift",
    "te-pai",
    "pter",
    "qswift",
    "trotter1",
    "trotter2",
    "trotter4",
    "trotter-random",
    "trotter-extrapolated",
]
METHODS: tuple[Method, ...] = (
    PoissonQflo(),
    QFLO,
    PoissonQdrift(),
    QDrift(),
    TePai(),
    Pter(),
    Qswift(),
    *TROTTER_METHODS,
)
NAMES = tuple(dict.fromkeys(method.name for method in METHODS))


def get_methods(name: str, draws: str | None = None) -> list[Method]:
    """Look up the methods of one name, or the one with these draws.

    >>> [method.draws for method in get_methods("qflo")]
    ['poisson', 'fixed']
    """
    check_choice("method", name, NAMES)
    named = [method for method in METHODS if method.name == name]
    if found := [method for method in named if draws in (None, method.draws)]:
        return found
    raise InputError(f"the draws of {name} are {' or '.join(method.draws for method in named)}, got {draws!r}")


def method_of(problem: Problem, plan: Plan) -> Method:
    """Return the method that reads a plan's recipes."""
    if is_sampling(plan):
        return SqDrift()
    for method in get_methods(plan.method):
        if (running := method.on(problem)).draws == plan.draws:
            return running
    raise InputError(f"the plan has {plan.draws} draws, which {plan.method} does not make; plan it again")
