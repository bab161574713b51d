"""Symmetries of integrals, Broombridge, the Hartree-Fock state and active spaces."""

import itertools
import json
import re
from pathlib import Path

import numpy as np
import openfermion
import pytest
import yaml

from qflo_compile import InputError, read_hamiltonian, read_problem
from qflo_compile.cli import main
from tests.problem.readers.samples import (
    EXAMPLES,
    ONE_ORBITAL,
    ONE_ORBITAL_SUM,
    assert_same_terms,
    basis_energy,
    notes,
    openfermion_terms,
    read,
    refusal,
    sparse_terms,
)
from tests.reference import sum_matrix

DATA = Path(__file__).with_name("data")
LIH = EXAMPLES / "lih.fcidump"
# Printed by data/make.py: PySCF's Hartree-Fock energy, and its CASCI energies by active electrons and orbitals.
CASCI = {
    LIH: (-7.8620238601, {(2, 2): -7.8622855339, (2, 4): -7.8638416949, (4, 3): -7.8623707301}),
    DATA / "h5_rohf.fcidump": (-2.4810517829, {(3, 3): -2.5195363250, (3, 4): -2.5274556610}),
    DATA / "h5_uhf.fcidump": (-2.5297084767, {(3, 3): -2.5442380694, (1, 2): -2.5297084767}),
}
SITES = "&FCI NORB=2,NELEC=2 /\n4.0 1 1 1 1\n4.0 2 2 2 2\n-1.0 2 1 0 0\n0.0 0 0 0 0\n"
LZ = "&FCI NORB=2,NELEC=2,SYMLZ=1,-1 /\n0.6 1 1 1 1\n0.6 2 2 2 2\n0.6 1 1 2 2\n0.2 1 2 2 1\n-1 1 1 0 0\n-1 2 2 0 0\n"


def integrals(kind, orbitals=3):
    """h_pq and (pq|rs) with the four symmetries of complex orbitals, and no others."""
    rng = np.random.default_rng(3)
    one, two = (rng.normal(size=(orbitals,) * rank + (2,)) @ [1, 1j if kind is complex else 0] for rank in (2, 4))
    two = two + two.transpose(2, 3, 0, 1)
    return one + one.conj().T, two + two.transpose(1, 0, 3, 2).conj()


def rows(tensor, every_copy):
    for index in np.ndindex(tensor.shape):
        copies = [index[::-1], *([index[2:] + index[:2], (index[2:] + index[:2])[::-1]] if index[2:] else [])]
        if every_copy or index >= max(copies):
            yield [k + 1 for k in index], tensor[index].item()


def fcidump(header, tensors, spelling="{0}", every_copy=False):
    lines = [
        f"{spelling.format(value.real, value.imag)} {' '.join(map(str, [*indices, 0, 0][:4]))}"
        for tensor in tensors
        for indices, value in rows(tensor, every_copy)
    ]
    return "\n".join(
        [f"&FCI NORB={len(tensors[0])},NELEC=2,{header} /", *lines, f"{spelling.format(0.7, 0.0)} 0 0 0 0"]
    )


def assert_has_integrals(operator, one, two, spins=2):
    modes = spins * len(one)
    same = np.eye(spins)
    chemists = np.einsum("pqrs,ab,cd->paqbrcsd", two, same, same).reshape((modes,) * 4)
    fermions = openfermion.InteractionOperator(0.7, np.kron(one, same), chemists.transpose(0, 2, 3, 1) / 2)
    expected = openfermion.jordan_wigner(openfermion.normal_ordered(openfermion.get_fermion_operator(fermions)))
    assert_same_terms(sparse_terms(operator), openfermion_terms(expected), 1e-9)


def lowest_energy(operator, state):
    """The least eigenvalue with as many electrons of each spin as a state has."""
    counts = lambda bits: [bits[spin::2].count("1") for spin in (0, 1)]  # noqa: E731
    sector = [k for k in range(2**operator.qubits) if counts(f"{k:0{operator.qubits}b}") == counts(state)]
    return np.linalg.eigvalsh(sum_matrix(operator)[np.ix_(sector, sector)])[0]


@pytest.mark.parametrize(
    ("kind", "header", "spelling", "every_copy"),
    [
        (complex, "", "( {0}, {1})", False),
        (complex, "IGENERAL=1,ITGENERAL=1", "{0:.15f} {1:.15f}", True),
        (float, "IGENERAL=1", "{0}", True),
        (float, "COMPLEX=.TRUE.", "{0}", False),
        (float, "NPROP=2,1,1,PROPBITLEN=15", "{0}", False),
    ],
)
def test_integrals_of_complex_orbitals(tmp_path, kind, header, spelling, every_copy):
    tensors = integrals(kind)
    text = fcidump(header, tensors, spelling, every_copy)
    assert_has_integrals(read(tmp_path, text), *tensors)
    assert_has_integrals(read(tmp_path, text, spin_orbitals=True), *tensors, spins=1)


def test_undeclared_or_broken_symmetries_are_refused(tmp_path):
    tensors = integrals(float)
    assert "COMPLEX=.TRUE." in refusal(tmp_path, fcidump("", tensors))
    whole = fcidump("IGENERAL=1", tensors, every_copy=True)
    assert "lacks a symmetric copy" in refusal(tmp_path, re.sub(r".* 1 1 2 2\n", "", whole))
    assert "--spin-orbitals" in notes(read(tmp_path, whole))


def test_orbitals_of_definite_angular_momentum(tmp_path):
    operator = read(tmp_path, LZ)
    assert (len(operator), operator.one_norm) == (18, pytest.approx(1.4))
    # No term takes both electrons from Lz = 1 to Lz = −1.
    assert sum_matrix(operator)[0b0011, 0b1100] == pytest.approx(0)
    real = read(tmp_path, LZ.replace("1 2 2 1", "2 1 2 1"))
    assert real == read(tmp_path, LZ.replace("1 2 2 1", "2 1 2 1").replace("1,-1", "2*0"))
    assert "only labels" in notes(real)


def test_spin_orbitals(tmp_path):
    text = "&FCI NORB=2,NELEC=1,IGENERAL=1 /\n0.5 1 1 2 2\n-1 1 1 0 0\n-1 2 2 0 0\n0.1 1 2 0 0\n"
    operator = read(tmp_path, text, spin_orbitals=True)
    assert (operator.qubits, len(operator), operator.one_norm) == (2, 5, pytest.approx(0.975))
    assert operator.origin.hartree_fock == "10"
    assert "each orbital's spin" in refusal(tmp_path, text, spin_orbitals=True, active_space=(1, 1))
    assert "is for FCIDUMP" in refusal(tmp_path, "1 X0", spin_orbitals=True)


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("ST=1", "not Hermitian"),
        ("PHYSICIST=T", "physicists' order"),
        ("UHF=2", "UHF must be"),
        ("SYMLZ=a", "whole"),
    ],
)
def test_header_keys_that_could_change_the_operator(tmp_path, key, cause):
    assert cause in refusal(tmp_path, ONE_ORBITAL.replace("/", f"{key} /"))
    assert read(tmp_path, ONE_ORBITAL.replace("/", "ST=0,TREL=.FALSE.,SYML=0,SYMLZ=0,PNTGRP=C1 /")) == ONE_ORBITAL_SUM


def renumbered(path, order, header):
    """A file with its orbitals listed in another order."""
    body = path.read_text().split("&END")[1]
    new = {str(old): str(place) for place, old in enumerate(order, 1)}
    lines = [[value, *(new.get(k, k) for k in rest)] for value, *rest in map(str.split, body.strip().splitlines())]
    return "\n".join([f"&FCI NORB={len(order)},{header} /", *map(" ".join, lines)])


def test_molpro_states_the_occupation(tmp_path):
    text = renumbered(EXAMPLES / "h4.fcidump", [1, 3, 2, 4], "NELEC=4,ORBSYM=1,1,2,2,OCC=0,2,CLOSED=0,2")
    assert read(tmp_path, text).origin.hartree_fock == "00001111"


def test_hartree_fock_warns_when_it_is_not(tmp_path, capsys):
    for path in (*CASCI, EXAMPLES / "h4.fcidump"):
        assert read_hamiltonian(path).origin.hartree_fock_warning is None
    with pytest.warns(UserWarning, match="Fock matrix couples filled and empty orbitals, by up to 1$"):
        assert read_problem(SITES, time=1, observable="Z0", state="hf").hamiltonian.origin.caveats
    assert not read_problem(SITES, time=1, observable="Z0", state="1100").hamiltonian.origin.caveats
    swapped = read(tmp_path, renumbered(EXAMPLES / "h2.fcidump", [2, 1], "NELEC=2"))
    assert "lower energy" in swapped.origin.hartree_fock_warning
    assert main(["inspect", SITES]) == 0
    assert "Warning: hartree-fock is not" in capsys.readouterr().out


@pytest.mark.parametrize("path", CASCI, ids=lambda path: path.stem)
def test_active_spaces_have_pyscf_energies(path):
    hartree_fock, energies = CASCI[path]
    for size, energy in energies.items():
        operator, other = (
            read_hamiltonian(path, active_space=size, mapping=m) for m in ("jordan-wigner", "bravyi-kitaev")
        )
        assert lowest_energy(operator, operator.origin.hartree_fock) == pytest.approx(energy, abs=1e-8)
        for each in (operator, other):
            assert basis_energy(each, each.origin.hartree_fock) == pytest.approx(hartree_fock, abs=1e-8)


def test_an_active_space_goes_by_energy_when_orbitals_are_listed_by_symmetry(tmp_path):
    text = renumbered(DATA / "h5_rohf.fcidump", [1, 3, 5, 2, 4], "NELEC=5,MS2=1,ORBSYM=1,1,1,2,2")
    operator = read(tmp_path, text, active_space="3,3")
    assert lowest_energy(operator, operator.origin.hartree_fock) == pytest.approx(-2.5195363250, abs=1e-8)
    assert "frozen: 1; dropped: 3. Qubits 0 to 5 are orbitals 2α 2β 4α 4β 5α 5β" in notes(operator)
    assert "degenerate shell" in notes(read_hamiltonian(LIH, active_space=(2, 3)))


def test_an_active_space_is_a_block_of_the_whole_matrix_also_for_complex_orbitals(tmp_path):
    text = fcidump("", integrals(complex), "({0},{1})").replace("NELEC=2", "NELEC=4")
    kept = [int(f"11{k:04b}", 2) for k in range(16)]
    block = sum_matrix(read(tmp_path, text))[np.ix_(kept, kept)]
    np.testing.assert_allclose(sum_matrix(read(tmp_path, text, active_space=(2, 2))), block, atol=1e-9)


def test_an_observable_of_integrals_is_restricted_as_the_hamiltonian_was():
    number = "&FCI NORB=6 /\n" + "".join(f"1.0 {p} {p} 0 0\n" for p in range(1, 7))
    problem = read_problem(LIH, time=1, observable=number, state="hf", active_space=(2, 2))
    assert basis_energy(problem.observable, problem.state.product) == pytest.approx(4)


@pytest.mark.parametrize(
    ("source", "size", "cause"),
    [
        (LIH, (3, 3), "even number from 2 to 4"),
        (LIH, (6, 3), "even number"),
        (LIH, (2, 6), "from 1 to 5 orbitals"),
        (LIH, (4, 1), "from 2 to 6 orbitals"),
        (LIH, "2", "as in 2,3"),
        (LIH, (2, 0), "as in 2,3"),
        (DATA / "h5_rohf.fcidump", (2, 2), "odd number from 1 to 5"),
        (SITES.replace("NELEC=2", ""), (2, 2), "number of electrons"),
        ("hubbard:1x2", (2, 2), "needs a molecule's integrals"),
        ("1.0 [0^ 0]", (2, 2), "needs a molecule's integrals"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_active_spaces_that_do_not_fit(source, size, cause):
    with pytest.raises(InputError, match=cause):
        read_hamiltonian(source, active_space=size)


def broombridge(one, two, *, keyed=False, permutation=None, **more):
    def listed(tensor):
        pairs = rows(tensor, permutation == "trivial")
        values = [{"key": key, "value": value} if keyed else [*key, value] for key, value in pairs]
        return {"format": "sparse", "units": "hartree", "values": values}

    hamiltonian = {"one_electron_integrals": listed(one), "two_electron_integrals": listed(two)}
    hamiltonian["two_electron_integrals"] |= {"symmetry": {"permutation": permutation}} if permutation else {}
    constants = {"coulomb_repulsion": {"units": "hartree", "value": 0.5}, "energy_offset": {"value": 0.2}}
    return {"hamiltonian": hamiltonian, "n_electrons": 2, "n_orbitals": len(one), **constants, **more}


def test_broombridge_of_every_version(tmp_path):
    one, two = (tensor.real for tensor in integrals(float, 2))
    real = two + two.transpose(1, 0, 2, 3)
    problem = broombridge(one, real, metadata={"molecule_name": "H2"})
    for key, dump in itertools.product(("integral_sets", "problem_description"), (yaml.safe_dump, json.dumps)):
        assert_has_integrals(
            operator := read(tmp_path, dump({"format": {"version": "0.2"}, key: [problem]})), one, real
        )
    assert operator.origin.hartree_fock == "1100"
    later = [broombridge(one, two, keyed=True, permutation=each) for each in ("fourfold", "trivial")]
    several = yaml.safe_dump({"problem_description": later})
    assert "2 problems; pick one with --key" in refusal(tmp_path, several)
    for key in "01":
        assert_has_integrals(read(tmp_path, several, key=key), one, two)
    assert read(tmp_path, several, key="0", active_space=(2, 1)).qubits == 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("units: hartree", "units: ev", "must be hartree"),
        ("format: sparse", "index_convention: dirac", "must be mulliken"),
        ("one_electron_integrals", "particle_hole_representation", "'particle_hole_representation'"),
        ("n_electrons", "n_orbitals", "comes twice"),
        ("n_orbitals: 1", "n_orbitals: 99999", "n_orbitals must be"),
        ("[1, 1, -1.0]", "[0, 0, -1.0]", "entry 1 of one_electron_integrals"),
        ("[1, 1, -1.0]", "[1, 1, .nan]", "finite"),
        ("[1, 1, -1.0]", "[1, 1, -1.0", "not valid YAML"),
        ("[1, 1, -1.0]", "!!python/tuple [1, 1, -1.0]", "not valid YAML"),
        ("[1, 1, -1.0]", "[" * 99 + "]" * 99, "nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_wrong_broombridge(tmp_path, old, new, cause):
    problem = broombridge(np.full((1, 1), -1.0), np.full((1, 1, 1, 1), 0.5))
    text = yaml.safe_dump({"problem_description": [problem]}, default_flow_style=None)
    assert cause in refusal(tmp_path, text.replace(old, new))


@pytest.mark.parametrize("form", ["", "--json"])
@pytest.mark.parametrize("when", ["--time 0.1", "--times 0.1,0.2"])
def test_answers_state_the_active_space_once(tmp_path, capsys, when, form):
    problem = f"{LIH} --active-space 2,2 --state hf {when} --observable Z0 --epsilon 0.5"
    for command in (f"run {problem} --seed 1 --out {tmp_path}/run", f"combine {tmp_path}/run"):
        assert main(f"{command} {form}".split()) == 0
        said = capsys.readouterr().out
        said = str(json.loads(said)["notes"]) if form else " ".join(said.split())
        assert said.count("its error is outside ε") == 1


def test_bundles_and_reports_state_the_active_space(tmp_path, capsys):
    problem = f"{LIH} --active-space 2,2 --state hf --time 1 --observable Z0"
    assert main(f"compile {problem} --steps 2 --circuits 2 --shots 1 --workers 1 --out {tmp_path}/run".split()) == 0
    for form in ([], ["--json"]):
        capsys.readouterr()
        assert main(["report", f"{tmp_path}/run", *form]) == 0
        said = capsys.readouterr().out
        said = str(json.loads(said)) if form else " ".join(said.split())
        assert "its error is outside ε" in said
        assert "Qubits 0 to 3 are orbitals 2α 2β 3α 3β" in said
