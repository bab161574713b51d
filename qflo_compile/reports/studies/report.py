"""The resource report: what a job costs, estimated before compiling or counted afterwards."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from estimators.fault_tolerant import FaultTolerantCost, azure_counts, fault_tolerant_cost, t_gates
from estimators.notes import NoteKind
from estimators.plan import Plan
from estimators.resources import Resources
from qflo_compile.base.display import Displayable
from qflo_compile.compiler.savings import Saving
from qflo_compile.compiler.targets.feasibility import Feasibility, assess
from qflo_compile.jobs.bundle.folder import Bundle
from qflo_compile.jobs.job import Job
from qflo_compile.planning.auto import cheaper_method
from qflo_compile.planning.forecast import NoiseForecast, NoiseModel
from qflo_compile.planning.least_error import NoiseAdvice, advise, noise_record
from qflo_compile.planning.plans import trade_off
from qflo_compile.reports.studies.physical import PhysicalCost, physical_cost

ROUGH_COUNTS = NoteKind(
    "rough-counts",
    "warning",
    "One step is longer than the sample that was compiled, which has only its largest terms, so counts may be low.",
)

_MOST_SETTINGS_TO_REPLAN = 1000


@dataclass(frozen=True, repr=False)
class Report(Displayable):
    """A job's plan, with its depth, gates, T gates, price and fit to the vendor. Print it, or show it in a notebook.

    Attributes:
        resources: Counts per node and over the schedule.
        bundle: What was counted, if this reports on written programs.
    """

    job: Job
    resources: Resources
    bundle: Bundle | None = None

    @property
    def parts(self) -> tuple[Report, ...]:
        """The report itself. The report of a curve has one for each of its parts."""
        return (self,)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about the plan and about the counts."""
        is_rough = self.resources.basis == "scaled" and not self.job.samples_whole_steps
        return (*self.plan.notes, ROUGH_COUNTS()) if is_rough else self.plan.notes

    @property
    def plan(self) -> Plan:
        return self.job.plan

    @property
    def savings(self) -> tuple[Saving, ...]:
        """What is left of a sample trajectory after each pass."""
        return (self.bundle or self.job).savings

    @cached_property
    def feasibility(self) -> Feasibility:
        """The fit to the vendor's limits, the jobs, the price and the expected fidelity."""
        compiler, angles = self.job.compiler, abs(self.job.sample.angles)
        smallest = float(angles.min()) if len(angles) else None
        found = assess(
            compiler.target,
            compiler.placement,
            self.plan,
            self.resources,
            step_angle=smallest,
            nodes=self.job.nodes,
            device=compiler.site.device if compiler.site else None,
        )
        if self.plan.synthesis:  # An error-corrected machine has none of today's gate noise.
            return found
        return replace(found, warnings=(*self.noise.warnings(self.plan), *found.warnings))

    @cached_property
    def plan_price(self) -> float | None:
        """The price of the whole plan. A job in rounds has only a part of it so far, which ``feasibility`` prices."""
        if not self.job.rounds:
            return self.feasibility.price
        return assess(self.job.compiler.target, self.job.compiler.placement, self.plan, self.resources).price

    @cached_property
    def noise(self) -> NoiseForecast:
        """The error that hardware noise is expected to add, in the observable's units."""
        return self._noise_model.forecast(self.plan, [node.mean["two_qubit_gates"] for node in self.resources.nodes])

    @cached_property
    def noise_advice(self) -> NoiseAdvice | None:
        """The options that bring ε and that error lowest together, if it exceeds ε and any do better than these."""
        if self.noise.remaining <= self.plan.epsilon or self.plan.synthesis or not self._is_quick_to_plan:
            return None
        return advise(self._noise_model, self.plan, self.noise)

    @property
    def _is_quick_to_plan(self) -> bool:
        """Whether other plans may be tried unasked. With thousands of measurement settings, each takes seconds."""
        return len(self.job.settings) <= _MOST_SETTINGS_TO_REPLAN

    @cached_property
    def _noise_model(self) -> NoiseModel:
        return NoiseModel(self.job.problem, self.job.compiler, self.job.settings)

    @cached_property
    def fault_tolerant(self) -> FaultTolerantCost:
        """The T gates of the non-Clifford rotations, under the plan's synthesis model."""
        most = [node.maximum["rotations"] for node in self.resources.nodes]
        cost = fault_tolerant_cost(self.plan, self.job.problem.norm, most)
        return replace(
            cost,
            total_t_gates=t_gates(cost.model, self.resources.total("rotations"), cost.accuracy),
            shot_t_gates=t_gates(cost.model, self.resources.shot_total("rotations"), cost.accuracy),
        )

    @property
    def logical_counts(self) -> dict[str, int]:
        """The largest program's counts, as Azure's resource estimator takes them in ``LogicalCounts``."""
        most = {key: self.resources.maximum(key) for key in ("rotations", "rotation_depth", "measurements")}
        return azure_counts(qubits=self.job.drawn.qubits, **most)

    @cached_property
    def physical(self) -> PhysicalCost | None:
        """The largest program's cost on a surface code, if the plan has a synthesis model and ``qdk`` is installed."""
        return physical_cost(self.logical_counts, self.fault_tolerant.accuracy) if self.plan.synthesis else None

    @cached_property
    def trade_off(self) -> tuple[Plan, ...]:
        """Plans of the same precision, from the shallowest to the least work.

        There are none for a precision that says nothing, or where they would need a bundle calibrated again.
        """
        problem = self.job.problem
        if self.plan.epsilon >= problem.norm or (self.bundle and self.plan.basis == "calibrated"):
            return ()
        return tuple(trade_off(problem, replace(self.plan, twins=()), self.job.compiler))

    @cached_property
    def cheaper(self) -> tuple[Plan, float] | None:
        """Another method's plan and its mean two-qubit gates, if it is several times cheaper and nothing is written."""
        if self.bundle or not self._is_quick_to_plan:
            return None
        return cheaper_method(self.job.problem, replace(self.plan, twins=()), self.job.compiler)

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON data."""
        problem, compiler = self.job.problem, self.job.compiler
        return {
            "plan": self.plan.to_dict(),
            "resources": {**self.resources.to_dict(), "max_steps": self.plan.max_steps},
            "rounds": [{"circuits": each.total_circuits, "shots": each.total_shots} for each in self.job.rounds],
            "problem": {
                "qubits": problem.qubits,
                "terms": len(problem.hamiltonian),
                "lambda": problem.hamiltonian.one_norm,
                "time": problem.time,
                "settings": len(self.job.settings),
                "caveats": list(problem.hamiltonian.origin.caveats),
            },
            "target": compiler.target.name,
            "effort": compiler.effort,
            "layout": list(compiler.placement.physical),
            "seed": self.job.seed,
            "feasibility": self.feasibility.to_dict(),
            "plan_price": self.plan_price,
            "noise": noise_record(self.noise, self.noise_advice),
            "fault_tolerant": {
                **self.fault_tolerant.to_dict(),
                "logical_counts": self.logical_counts,
                "physical": self.physical and asdict(self.physical),
            },
            "savings": [asdict(saving) for saving in self.savings],
            "trade_off": [
                {
                    "max_steps": plan.max_steps,
                    "nodes": len(plan.nodes),
                    "amplification": plan.amplification,
                    "bias_share": plan.bias_share,
                    "circuits": plan.circuits,
                    "shots": plan.total_shots,
                    "work": plan.work,
                }
                for plan in self.trade_off
            ],
        }

    def __repr__(self) -> str:
        resources = self.resources
        return (
            f"<Report: {resources.programs:,} programs, depth up to {resources.maximum('depth'):,} ({resources.basis})>"
        )
