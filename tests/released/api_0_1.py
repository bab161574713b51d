"""The API of release 0.1.0, as data. Programs were written against it, so nothing here is ever edited."""


def batches(bundle, *, done=None, check_limits=True): ...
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
    seed=0,
    progress=None,
): ...
def compile_rotations(
    rotations, *, target="generic", coupling=None, layout=None, effort="default", minimise="count", format="qasm3"
): ...
def estimate(job): ...
def exact_value(problem): ...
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
def make_job(problem, plan, compiler=None, *, seed=None): ...
def make_plan(
    problem,
    *,
    method="qflo",
    epsilon=None,
    delta=0.05,
    schedule="certified",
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
    compiler=None,
): ...
def open_bundle(path): ...
def read_hamiltonian(source, *, label_order=None, key=None, mapping="jordan-wigner", cutoff=None): ...
def read_problem(
    hamiltonian,
    *,
    time,
    observable,
    state=None,
    label_order=None,
    key=None,
    observable_key=None,
    mapping="jordan-wigner",
    cutoff=None,
): ...
def report(bundle): ...
def save_results(bundle, *results, path=None, bit_order=None): ...
def scaling(
    problem, *, taus=(2.0, 10.0, 100.0, 1000.0, 10000.0), epsilons=None, compiler=None, seed=0, progress=None
): ...
def simulate(bundle, *, seed=None, simulator="qflo", force=False, workers=None, scheduler=None, progress=None): ...
def true_error(problem, plan): ...
def verify(bundle, *, every_program=False, sample=None, workers=None, scheduler=None, progress=None): ...
def write_bundle(
    job, out, *, archive=False, max_size="10GB", force=False, shard=None, workers=None, scheduler=None, progress=None
): ...


# Paths from each kind of value, in which a number picks an item and () makes a call.
ATTRIBUTES = {
    "PauliSum": "qubits __len__() one_norm identity pairs() to_cirq() origin.notes",
    "Problem": "hamiltonian time observable qubits tau",
    "Plan": "epsilon delta bias_bound sampling_error amplification max_steps circuits total_shots notes to_dict() "
    "nodes.0.steps nodes.0.weight nodes.0.circuits nodes.0.shots",
    "Compiler": "target.name placement.physical effort",
    "Job": "problem plan compiler seed programs() program slot",
    "Slot": "name node setting index shots",
    "Program": "qasm text counts two_qubit_count two_qubit_depth initial_layout final_layout measured_qubits to_cirq()",
    "Bundle": "path job programs()",
    "Report": "plan feasibility fault_tolerant logical_counts trade_off resources.programs resources.shots "
    "resources.total resources.shot_total resources.maximum to_dict() to_csv() to_html()",
    "Estimate": "value low high standard_error bias_bound nodes missing repeated notes to_dict() to_csv() to_html()",
    "Verification": "passed checks.0.name checks.0.status checks.0.detail to_dict() to_csv() to_html()",
    "Simulation": "path seed",
    "Batch": "names texts shots",
}
# Those of results that take seconds to make, which are looked up on their classes.
SLOW_ATTRIBUTES = {
    "Scaling": "passed fits points to_dict to_csv to_html",
    "Comparison": "rows row to_dict to_csv to_html",
}
