"""Any mixture of stops, errors, timeouts, cancellations and changed options leaves the bill and the value right.

Set QFLO_HISTORIES to try more histories than the suite has time for.
"""

import json
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

import qflo_compile as qflo
from tests.jobs.execution import services
from tests.jobs.execution.services import JOB_FAULTS, SUBMITTING_FAULTS, Cloud

PROBLEM = qflo.read_problem("0.6 X0 + 0.4 Z0 Z1 + 0.3 X1 + 0.2 Y0", time=0.5, observable="Z0 + 0.5 Z1", state="01")
PROGRAMS, SHOTS = 4, 40
PLAN = {"steps": [9, 6], "circuits": 2, "shots": SHOTS, "seed": 1, "workers": 1, "effort": "fast", "job_programs": 1}
FAULTS = st.lists(st.sampled_from([None, *SUBMITTING_FAULTS, *JOB_FAULTS]), max_size=4)


@cache
def undisturbed(vendor):
    cloud = Cloud()
    value = qflo.run(PROBLEM, **vendor(cloud), **PLAN).value
    assert len({job.programs[0] for job in cloud.jobs}) == PROGRAMS
    assert value == pytest.approx(qflo.exact_value(PROBLEM), abs=0.35)
    return value


class PaidRuns(RuleBasedStateMachine):
    def __init__(self, vendor):
        super().__init__()
        self.vendor, self.cloud, self.out = vendor, Cloud(), Path(tempfile.mkdtemp())
        self.may_be_repeated = set()  # The jobs that the user has agreed to pay for again.

    def call(self, **changes):
        arguments, before = self.vendor(self.cloud) | PLAN | changes, self.cloud.billed_shots
        if changes.get("resubmit"):
            lost = (job for job in self.cloud.jobs if job.state == "cancelled" or not job.was_answered)
            unread = (job for job in self.cloud.jobs if job.id not in self.stored_ids())
            self.may_be_repeated |= {job.id for job in (lost if self.cloud.is_reachable else unread)}
        try:
            estimate = qflo.run(PROBLEM, out=self.out, **arguments)
        except (qflo.InputError, qflo.ExecutionError, KeyboardInterrupt):
            estimate = None
        assert self.cloud.billed_shots <= max(before, changes.get("max_shots") or self.cloud.billed_shots)
        if estimate and not estimate.missing and arguments.get("bit_order") in (None, "c0-right"):
            assert arguments.get("bit_order") is None or estimate.value == undisturbed(self.vendor)
            assert self.vendor is services.function or estimate.value == undisturbed(self.vendor)
        return estimate

    def records(self):
        ledger, merged = self.out / "submissions.jsonl", {}
        for line in map(json.loads, ledger.read_text().splitlines() if ledger.exists() else ()):
            merged.setdefault(line["number"], {}).update(line)
        return list(merged.values())

    def stored_ids(self):
        return {record.get("id") for record in self.records() if "result" in record}

    @rule(
        faults=FAULTS,
        resubmit=st.booleans(),
        in_flight=st.integers(1, 3),
        retries=st.integers(0, 2),
        spare_programs=st.none() | st.integers(0, 3),
        is_reachable=st.sampled_from([True, True, True, False]),
    )
    def run(self, faults, spare_programs, is_reachable, **options):
        self.cloud.faults.extend(faults)
        if not is_reachable and self.vendor is services.ionq:
            self.cloud.faults.appendleft("request lost")
        self.cloud.is_reachable = is_reachable
        self.call(max_shots=None if spare_programs is None else (PROGRAMS + spare_programs) * SHOTS, **options)
        self.cloud.faults.clear()
        self.cloud.is_reachable = True

    @precondition(lambda self: self.vendor is services.function)
    @rule(bit_order=st.sampled_from([None, "c0-left"]), resubmit=st.booleans())
    def run_with_another_bit_order(self, **options):
        self.call(**options)

    @precondition(lambda self: self.vendor is services.function and self.stored_ids())
    @rule()
    def get_the_id_of_a_collected_job_again(self):
        repeated = min(self.stored_ids())
        self.call(executor=lambda programs, shots: repeated)

    @precondition(lambda self: self.stored_ids())
    @rule(
        change=st.sampled_from([{"seed": 2}, {"seed": 2, "force": True}, {"device_name": "other"}, {"executor": None}])
    )
    def ask_for_something_else(self, change):
        before = len(self.cloud.jobs)
        assert self.call(**change) is None
        assert len(self.cloud.jobs) == before

    @precondition(lambda self: (self.out / "results.jsonl").exists())
    @rule(kept=st.floats(0, 1))
    def lose_results(self, kept):
        text = (self.out / "results.jsonl").read_bytes()
        (self.out / "results.jsonl").write_bytes(text[: int(kept * len(text))])

    @rule()
    def wait(self):
        self.cloud.finish_queue()

    @invariant()
    def no_program_is_paid_for_twice_unasked(self):
        latest = {}
        for job in self.cloud.jobs:
            if earlier := latest.get(job.programs[0]):
                assert earlier.state == "failed" or earlier.id in self.may_be_repeated
            latest[job.programs[0]] = job

    @invariant()
    def the_folder_counts_all_that_is_billed(self):
        counted = [record for record in self.records() if record.get("outcome") != "refused"]
        assert sum(len(record["programs"]) * record["billed_shots"] for record in counted) >= self.cloud.billed_shots

    def teardown(self):
        try:
            self.cloud.faults.clear()
            self.cloud.is_reachable = True
            self.cloud.finish_queue()
            estimate = self.call(resubmit=True)
            assert estimate.value == undisturbed(self.vendor)
            assert (estimate.circuits, estimate.repeated) == (PROGRAMS, ())
            self.no_program_is_paid_for_twice_unasked()
        finally:
            shutil.rmtree(self.out)


@pytest.mark.parametrize("vendor", [services.function, services.ibm, services.ionq], ids=lambda each: each.__name__)
def test_the_bill_and_the_value_survive_any_history(vendor):
    histories = int(os.environ.get("QFLO_HISTORIES", 12 if vendor is services.function else 5))
    chosen = settings(
        max_examples=histories,
        stateful_step_count=6,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: PaidRuns(vendor), settings=chosen)
