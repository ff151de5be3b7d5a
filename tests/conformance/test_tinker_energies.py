"""Single points against Tinker's own numbers."""

from functools import cache

import numpy as np
import pytest

from colmol.engine.errors import InputError
from colmol.engine.kernels.hardware import available_isas
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Coulomb, Multipoles, Polarization
from colmol.io.tinker import load_setup, load_system

import twins
from conformance import energy_cases, over

CASES = energy_cases()
SUPPORTED = [
    case
    for case in CASES
    if case.group in ("fixed-charge", "amoeba", "alchemical")
    and not {"metal", "reaction_field", "solvation", "charge_transfer"}
    & case.expected["terms"].keys()
]
MESH_TERMS = {Coulomb: "electrostatics", Multipoles: "electrostatics", Polarization: "polarization"}
# The terms that a refusal has to name, and the keyword that it names each by.
UNIMPLEMENTED = {
    "metal": "metalterm",
    "repulsion": "repulsion",
    "dispersion": "dispersion",
    "charge_transfer": "chgtrn",
    "reaction_field": "rxnfieldterm",
    "solvation": "solvate",
    "angle_angle": "angang",
}


@cache
def setup_of(case):
    return load_setup(case.xyz)


@pytest.mark.parametrize("isa", available_isas())
@over([case for case in SUPPORTED if "peer-wrong" not in case.features])
def test_agrees_with_tinker(case, isa):
    setup = setup_of(case)
    # Where some atoms carry no multipole, Tinker's virial is not the derivative of its energy.
    sound = case.name != "watersmall-uamoeba"
    case.assert_agrees(single_point(setup.system, setup.model, isa=isa), virial=sound)
    if not sound:
        twins.assert_derivatives(setup.system, setup.model, isa=isa)


@pytest.mark.parametrize("isa", available_isas())
@over(SUPPORTED)
def test_mixed_forces_are_close_to_double(case, isa):
    setup = setup_of(case)
    system = setup.system
    if case.expected["gradient_rms"] < 1:
        # Near a minimum the forces cancel, and an error relative to their sum means nothing.
        shake = np.random.default_rng(0).normal(scale=0.03, size=system.position.shape)
        system = system.replace(position=system.position + shake)
    double, mixed = (
        single_point(system, setup.model, precision, isa=isa).gradient
        for precision in ("double", "mixed")
    )
    assert np.linalg.norm(mixed - double) <= 1e-4 * np.linalg.norm(double)


@over([case for case in SUPPORTED if "peer-wrong" in case.features])
def test_dodecahedron_equals_its_lattice_as_a_triclinic_cell(case):
    setup = setup_of(case)
    assert setup.system.cell.shape == "dodecahedron"
    # The mesh spans another box in the two cells: only fine ones can be compared.
    fine = [
        part.replace(ewald=part.ewald.replace(grid=[72, 72, 96], order=10))
        if type(part) in MESH_TERMS and part.ewald
        else part
        for part in setup.model.parts
    ]
    model = setup.model.replace(parts=tuple(fine))
    triclinic = setup.system.replace(cell=Cell.from_vectors(setup.system.cell.vectors))
    found, expected = single_point(setup.system, model), single_point(triclinic, model)
    assert found.terms == pytest.approx(expected.terms, rel=1e-6)
    np.testing.assert_allclose(found.gradient, expected.gradient, rtol=0, atol=1e-4)
    np.testing.assert_allclose(found.virial, expected.virial, rtol=0, atol=0.02)


@over([case for case in SUPPORTED if "pme" in case.expected])
def test_mesh_is_the_one_that_tinker_chose(case):
    meshed = [term for term in setup_of(case).model.parts if type(term) in MESH_TERMS]
    assert meshed or not {"charge", "multipole", "polarization"} & case.expected["terms"].keys()
    for term in meshed:
        ewald, expected = term.ewald, case.expected["pme"][MESH_TERMS[type(term)]]
        assert (ewald.grid.tolist(), ewald.order) == (expected["grid"], expected["order"])
        assert ewald.alpha == pytest.approx(expected["alpha"], abs=5.1e-5)


@over([case for case in CASES if case not in SUPPORTED])
def test_other_force_fields_are_refused_by_name_or_right(case):
    assert load_system(case.xyz).n_atoms == case.expected["atoms"]
    try:
        setup = load_setup(case.xyz)
    except InputError as refusal:
        present = {name for name, energy in case.expected["terms"].items() if energy}
        named = [f"('{UNIMPLEMENTED[name]}')" for name in present & UNIMPLEMENTED.keys()]
        assert "not implemented" in str(refusal)
        assert "MMFF" in str(refusal) or all(keyword in str(refusal) for keyword in named)
    else:
        case.assert_agrees(single_point(setup.system, setup.model))
