"""qFLO, and plain qDRIFT as its one-node case.

Whatever needs numba is imported on use, so that a certified plan never waits for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from estimators.error_model import ErrorModel
from estimators.qdrift_models import CertifiedModel, ExactModel, PaperModel, SingleNode
from qflo_compile.methods.method import Method
from qflo_compile.methods.source import Source
from qflo_compile.problem.problem import Problem


def _source(problem: Problem) -> Source:
    from qflo_compile.methods.sampling import QDriftSource

    return QDriftSource(problem)


def _error_model(schedule: str, problem: Problem) -> ErrorModel:
    if len(problem.hamiltonian) == 1 or not problem.tau:
        return ExactModel(len(problem.settings))
    if schedule == "calibrated":
        from qflo_compile.methods.calibrated import CalibratedModel

        return CalibratedModel(problem)
    model = PaperModel if schedule == "paper" else CertifiedModel
    return model(problem.tau, problem.setting_norms)


def _single_node_model(schedule: str, problem: Problem) -> ErrorModel:
    return SingleNode(_error_model(schedule, problem))


def _node_means(problem: Problem, steps: Sequence[int]) -> Sequence[float] | None:
    from qflo_compile.simulation.channel import channel_values

    return channel_values(problem, steps)


QFLO = Method(
    name="qflo",
    description="qDRIFT at several depths, extrapolated to infinitely many steps",
    source=_source,
    error_models={name: partial(_error_model, name) for name in ("certified", "calibrated", "paper")},
    node_means=_node_means,
)

QDRIFT = Method(
    name="qdrift",
    description="terms drawn at random, at one depth",
    source=_source,
    error_models={name: partial(_single_node_model, name) for name in ("certified", "calibrated")},
    node_means=_node_means,
)
