"""The API of release 0.2.0, as data. Programs were written against it, so nothing here is ever edited."""


def batches(bundle, *, done=None, check_limits=True): ...
def cirq_transformer(
    circuit, *, context=None, target="generic", effort="default", minimise="count", one_qubit_rotations=False
): ...
def combine(bundle, *results, bit_order=None, pool_repeats=False): ...
def compare(
    problem,
    *,
    epsilon,
    delta=0.05,
    schedule="certified",
    compiler=None,
    bias_share=None,
    max_amplification=None,
    objective="depth",
    synthesis=None,
    shift=True,
    no_shift=False,
    seed=0,
    progress=None,
): ...
def compile_rotations(
    rotations, *, target="generic", coupling=None, layout=None, effort="default", minimise="count", format="qasm3"
): ...
def estimate(job): ...
def exact_value(problem): ...
def extend(
    bundle,
    *results,
    max_circuits=None,
    max_shots=None,
    max_price=None,
    allow_missing=False,
    dry_run=False,
    bit_order=None,
    pool_repeats=False,
    max_size="10GB",
    workers=None,
    scheduler=None,
    progress=None,
): ...
def get_target(name): ...
def join_shards(path, *, progress=None): ...
def make_compiler(
    problem,
    *,
    target="generic",
    coupling=None,
    layout=None,
    effort="default",
    minimise="count",
    full_unitary=False,
    format="qasm3",
    prices=None,
    error_rate=None,
): ...
def make_job(problem, plan, compiler=None, *, seed=None, rounds=False): ...
def make_plan(
    problem,
    *,
    method=None,
    epsilon=None,
    delta=0.05,
    schedule="certified",
    draws=None,
    angles="auto",
    shift=True,
    no_shift=False,
    bias_share=None,
    max_amplification=None,
    steps=None,
    circuits=None,
    shots=None,
    max_steps=None,
    max_circuits=None,
    max_shots=None,
    max_two_qubit_gates=None,
    objective="depth",
    synthesis=None,
    twins=False,
    compiler=None,
): ...
def open_bundle(path): ...
def read_hamiltonian(
    source, *, label_order=None, key=None, mapping="jordan-wigner", cutoff=None, spin_orbitals=False, active_space=None
): ...
def read_problem(
    hamiltonian,
    *,
    time=None,
    observable=None,
    times=None,
    observables=None,
    state=None,
    label_order=None,
    key=None,
    observable_key=None,
    mapping="jordan-wigner",
    cutoff=None,
    spin_orbitals=False,
    active_space=None,
): ...
def report(bundle): ...
def run(
    problem,
    executor=None,
    *,
    epsilon=None,
    times=None,
    observables=None,
    out=None,
    seed=None,
    rounds=True,
    max_price=None,
    in_flight=4,
    job_programs=None,
    retries=2,
    retrieve=None,
    resubmit=False,
    bit_order=None,
    progress=None,
    **options,
): ...
def save_results(bundle, *results, path=None, bit_order=None): ...
def scaling(
    problem, *, taus=(2.0, 10.0, 100.0, 1000.0, 10000.0), epsilons=None, compiler=None, seed=0, progress=None
): ...
def simulate(
    bundle,
    *,
    seed=None,
    noise=None,
    readout_error=None,
    simulator="qflo",
    force=False,
    workers=None,
    scheduler=None,
    progress=None,
): ...
def true_error(problem, plan): ...
def verify(bundle, *, every_program=False, sample=None, workers=None, scheduler=None, progress=None): ...
def write_bundle(
    job, out, *, archive=False, max_size="10GB", force=False, shard=None, workers=None, scheduler=None, progress=None
): ...


# Paths from each kind of value, in which a number picks an item and () makes a call.
ATTRIBUTES = {
    "Job": "circuits",
    "Report": "noise.error noise.total",
    "Estimate": "holds circuits shots",
    "Verification": "compared",
}
# Attributes that may be None, or of results that take seconds to make. They are looked up on their classes.
SLOW_ATTRIBUTES = {
    "Program": "to_qiskit to_braket",
    "Report": "noise_advice",
    "Estimate": "caveat mitigated simulated_noise",
    "Extension": "status estimate bundle circuits shots price expected_error",
    "Curve": "times observables series estimates circuits notes value low high standard_error",
    "CurveProblem": "times observables parts",
    "CurvePlan": "epsilon circuits total_shots parts",
    "CurveJob": "problem plan circuits programs parts",
    "CurveBundle": "path job programs parts",
    "CurveReport": "plan resources feasibility noise logical_counts parts",
    "CurveExtension": "status estimate bundle circuits shots price parts",
}
