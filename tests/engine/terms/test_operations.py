"""Every class of part, through every operation on a model: a right answer, or a refusal by name.

What is right follows from the units of a part's columns and from its energy, and never from what
the class declares.
"""

import functools
from contextlib import contextmanager

import numpy as np
import pytest
import rigid
import specimens
import surrounded

import colmol
from colmol import Cell, InputError, Model, Setup, terms
from colmol.engine.base import quaternions
from colmol.engine.base.table import Table, column, same
from colmol.engine.base.units import DEBYE_PER_E_ANGSTROM
from colmol.engine.system.model import Part, Term
from colmol.engine.system.subsets import take_atoms
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

import multipole_twins
import samples

ELECTRIC_UNITS = ("e", "e Å", "e Å^2", "Å^3")
# These hold atoms in place, whatever those are. A ligand keeps them.
HOLDING = BondedTerm | terms.CentreRestraint | terms.Basin


def setups():
    yield from specimens.specimens().values()
    yield specimens.bodies(reaction_field=30.0)
    yield specimens.bodies(ewald=terms.Ewald(alpha=0.5, grid=24, order=6))
    yield rigid.fluid(*rigid.on_grid(2, 5.0), Cell(), None, polarizable=True)
    charge = specimens.CHARGE
    smeared = terms.BeadCoulomb(charge=charge, width=0.7, screening_length=9.0, constant=4.0)
    yield Setup(surrounded.scattered(charge, Cell.sphere(9.5)), Model(parts=[smeared]))
    waves = terms.WaveSum(alpha=0.4, highest=6, vacuum_boundary=True)
    summed = terms.BeadCoulomb(charge=charge + 0.1, cutoff=8.0, ewald=waves)
    yield Setup(surrounded.scattered(charge, surrounded.BOX), Model(parts=[summed]))
    yield Setup(samples.chains(10, Cell()), samples.polarizable(10))


@functools.cache
def cases():
    """Each part by itself, but for the rigid bodies that it may need."""
    found = {}
    for setup in setups():
        bodies = setup.model.parts_of(terms.RigidBodies)
        for part in setup.model.parts:
            model = Model(parts=(part, *(x for x in bodies if x is not part)))
            # Without a Coulomb term, a table may hold the charges of the topology.
            system = setup.system.replace(topology=setup.system.topology.replace(charge=0.0))
            found[f"{type(part).__name__}-{len(found)}"] = Setup(system, model)
    return found


@pytest.fixture(params=cases())
def setup(request):
    return cases()[request.param]


@contextmanager
def or_refused(part, allowed):
    """Let an operation be refused, if that is `allowed` and the message names the class."""
    try:
        yield
    except InputError as refusal:
        names = [type(x).__name__ for x in (part, *vars(part).values()) if isinstance(x, Table)]
        if not (allowed and str(refusal).startswith(tuple(f"{name}: " for name in names))):
            raise


def energy(setup):
    return colmol.energy(setup).total


def is_electric(table, name):
    return table.layout()[name].units in ELECTRIC_UNITS and name not in ("lower", "upper")


def with_electric(table, change):
    """Pass each column of charges, moments or polarizabilities through `change`."""
    changes = {}
    for name, value in vars(table).items():
        if isinstance(value, Table):
            changes[name] = with_electric(value, change)
        elif value is not None and name in table.layout() and is_electric(table, name):
            changes[name] = change(table, name, value.copy())
    return table.replace(**changes)


def has_electrostatics(part):
    return not same(part, with_electric(part, lambda _, __, values: 0 * values))


def neutralised(setup, atoms):
    def zeroed(table, name, values):
        values[atoms[table.atoms].any(axis=1) if name == "moment" else atoms] = 0
        return values

    return Setup(setup.system, Model(parts=[with_electric(x, zeroed) for x in setup.model.parts]))


def first_molecule(setup):
    return setup.system.topology.molecule == setup.system.topology.molecule[0]


def test_every_class_has_a_case():
    public = (getattr(terms, name) for name in terms.__all__)
    classes = {x for x in public if isinstance(x, type) and issubclass(x, Part)}
    assert classes == {type(setup.model.parts[0]) for setup in cases().values()}


def test_the_compiled_force_is_the_derivative(setup):
    direction = np.random.default_rng(0).normal(size=(setup.system.topology.n_molecules, 3))
    shift = 1e-5 * direction[setup.system.topology.molecule]
    ahead, behind = (
        energy(Setup(setup.system.replace(position=setup.system.position + x), setup.model))
        for x in (shift, -shift)
    )
    slope = np.vdot(colmol.energy(setup).gradient, shift)
    assert (ahead - behind) / 2 == pytest.approx(slope, rel=1e-4, abs=1e-9)


def test_the_moments_are_those_of_its_columns(setup):
    system, part = setup.system, setup.model.parts[0]
    holder, dipole = getattr(part, "moments", part), np.zeros(3)
    charge = getattr(holder, "charge", None)
    charge = np.zeros(system.n_atoms) if charge is None else charge
    charge = charge if system.charged is None else charge * system.charged
    if holder is not part:
        dipole += multipole_twins.rotated(system, holder)[0].sum(axis=0)
    elif getattr(part, "dipole", None) is not None:
        dipole += quaternions.to_laboratory(system.orientation, part.dipole).sum(axis=0)
    if hasattr(part, "moment"):
        along = -np.diff(system.position[part.atoms], axis=1)[:, 0]
        dipole += part.moment @ (along / np.linalg.norm(along, axis=1)[:, None])
    if (induced := colmol.energy(setup).induced_dipole) is not None:
        dipole += induced.sum(axis=0)
    found = colmol.moments(setup)
    dipole += charge @ (system.position - found.origin)
    assert dipole.any() == has_electrostatics(part)
    assert found.charge == pytest.approx(charge.sum(), abs=1e-12)
    assert found.dipole / DEBYE_PER_E_ANGSTROM == pytest.approx(dipole, abs=1e-9)


def with_test_charge(setup, point, charge):
    n = setup.system.n_atoms
    taken, is_new = np.append(np.arange(n), 0), np.arange(n + 1) == n
    system = take_atoms(setup.system, taken, n)
    system = system.replace(position=np.vstack([setup.system.position, point]))
    if system.charged is not None:
        system = system.replace(charged=system.charged | is_new)

    def probed(table, name, values):
        values[n:] = charge * (name == "charge")
        return values

    parts = []
    for part in take_atoms(setup.model, taken, n).parts:
        if isinstance(part, terms.RigidBodies):
            offset = part.offset * ~is_new[:, None]
            part = part.replace(body=np.where(is_new, -1, part.body), offset=offset)
        if isinstance(part, terms.BeadCoulomb):
            part = part.replace(width=part.width * ~is_new)
        if isinstance(part, terms.BondDipoles):
            shared = {x: getattr(part, x) for x in ("atoms", "moment", "fraction", "cutoff")}
            part = terms.ChargeDipoles(charge=0.0 * is_new, **shared)
        parts.append(with_electric(part, probed))
    return Setup(system, Model(parts=parts))


def test_the_potential_is_the_derivative_by_a_test_charge(setup):
    part, point = setup.model.parts[0], np.array([0.9, 2.1, 3.3])
    if not has_electrostatics(part):
        assert colmol.potential(setup, [point]) == [0]
        return
    if isinstance(part, terms.Coulomb):  # the potential has a sharp cutoff
        setup = Setup(setup.system, Model(parts=[part.replace(switch=None, representative=None)]))
    adds_to_coulomb = terms.SphereImages | terms.CavityImages | terms.SlabCorrection
    if isinstance(part, adds_to_coulomb):
        with pytest.raises(InputError, match=f"{type(part).__name__}: no Coulomb term holds"):
            colmol.potential(setup, [point])
        dipole = getattr(part, "dipole", None)
        direct = terms.BodyElectrostatics(
            charge=part.charge, dipole=0 if dipole is None else dipole
        )
        if setup.system.cell.periodic:
            direct = terms.BeadCoulomb(charge=part.charge, cutoff=8.0)
        setup = Setup(setup.system, setup.model + direct)
    elif isinstance(part, terms.Polarization):
        # With one set of scales, the energy is stationary in the dipoles. A damped charge is not
        # a test charge, but one without polarizability is not damped.
        shared = {x: getattr(part, x) for x in ("moments", "constant", "cutoff", "ewald")}
        both = terms.Multipoles(**shared) + part.replace(polar=part.direct, tolerance=1e-10)
        setup = Setup(setup.system, both)
    elif isinstance(part, terms.ChargeDipoles):
        setup = Setup(setup.system, setup.model + terms.Coulomb(charge=part.charge, cutoff=6.0))
    in_a_field = terms.ExternalField | terms.ElectricField | terms.CoordinateEnergy
    with or_refused(part, isinstance(part, in_a_field)):
        found = colmol.potential(setup, [point])[0]
        plus, minus = (energy(with_test_charge(setup, point, q)) for q in (0.01, -0.01))
        assert found == pytest.approx((plus - minus) / 0.02, rel=1e-6)


def test_a_ligand_loses_its_electrostatics(setup):
    part, ligand = setup.model.parts[0], first_molecule(setup)
    with or_refused(part, isinstance(part, terms.Titration) or getattr(part, "soft_core", None)):
        off = colmol.decouple(setup, ligand, ele=0.0)
        assert energy(off) == pytest.approx(energy(neutralised(setup, ligand)), rel=1e-8)
        assert same(colmol.decouple(off, None).model.parts[:-1], setup.model.parts)


def test_a_decoupled_ligand_does_not_feel_the_other_atoms(setup):
    part, ligand = setup.model.parts[0], first_molecule(setup)
    repels = terms.HardSpheres | terms.HardShapes | terms.TabulatedPairs | terms.BodyPairs
    refuses = isinstance(part, repels | terms.SoftPairs | terms.Titration)
    with or_refused(part, refuses or getattr(part, "soft_core", None)):
        off = colmol.decouple(setup, ligand, vdw=0.0, ele=0.0)
        assert not refuses
        if isinstance(part, HOLDING) or not has_electrostatics(part):
            stays = not isinstance(part, terms.VanDerWaals) or not energy(setup)
            assert (energy(off) == energy(setup)) == stays
        if not isinstance(part, HOLDING) and not getattr(part, "acts_from_outside", False):
            force = colmol.energy(off).gradient[ligand].sum(axis=0)
            assert force == pytest.approx(np.zeros(3), abs=1e-9)


def test_a_subset_has_the_energy_of_its_own_atoms(setup):
    part, gone = setup.model.parts[0], first_molecule(setup)
    left = energy(colmol.edit.delete(setup, gone))
    if has_electrostatics(part):
        expected = energy(neutralised(setup, gone))
    elif isinstance(part, BondedTerm):
        rows = part.select_rows(~gone[part.atoms].any(axis=1))
        expected = energy(Setup(setup.system, Model(parts=[rows])))
    elif isinstance(part, terms.CentreRestraint) or not isinstance(part, Term):
        expected = 0
    elif part.acts_from_outside:
        expected = energy(setup) - energy(colmol.edit.delete(setup, ~gone))
    elif isinstance(part, terms.Basin):
        squares = np.square(setup.system.position[~gone, None] - setup.system.position[~gone])
        expected = -part.depth * np.expm1(-part.steepness * squares.sum(axis=-1)).sum() / 2
    else:
        expected = energy(Setup(setup.system, with_null_kind(setup.model, gone)))
    assert left == pytest.approx(expected, rel=1e-8, abs=1e-10)


def with_null_kind(table, atoms):
    """Give some atoms a kind that interacts with none."""
    if isinstance(table, Model):
        return Model(parts=(with_null_kind(table.parts[0], atoms), *table.parts[1:]))
    if isinstance(table, terms.BodyPairs):
        return table.replace(pairs=with_null_kind(table.pairs, atoms))
    padded = {
        name: np.pad(values, (0, 1), constant_values=-(name == "table"))
        for name, layout in table.layout().items()
        if layout.dimensions == ("kind", "kind") and (values := getattr(table, name)) is not None
    }
    last = len(next(iter(padded.values()))) - 1
    return table.replace(kind=np.where(atoms, last, table.kind), **padded)


def is_for_one_system(part):
    grouped = getattr(part, "weights", None) or getattr(part, "soft_core", None)
    return grouped or isinstance(part, ExternalPotential | terms.DropletWall | terms.Basin)


def test_eight_copies_have_eight_times_the_energy(setup):
    part = setup.model.parts[0]
    if not setup.system.cell.periodic:
        with pytest.raises(InputError, match="periodic"):
            colmol.edit.replicate(setup, (2, 2, 2))
        return
    with or_refused(part, is_for_one_system(part) or isinstance(part, terms.CentreRestraint)):
        copies = colmol.edit.replicate(setup, (2, 2, 2))
        if not isinstance(part, terms.ExternalField):  # its energy depends on where the cell is
            assert energy(copies) == pytest.approx(8 * energy(setup), rel=1e-6, abs=1e-9)


def test_a_system_that_is_cut_in_two_and_merged_has_its_old_energy(setup):
    part, first = setup.model.parts[0], first_molecule(setup)
    if isinstance(part, terms.CentreRestraint | terms.DistanceRestraints | terms.PiTorsions):
        # A cut would lose it, so it is merged with atoms that have no model.
        halves = setup, Setup(colmol.edit.translate(setup, [0, 0, 1.3]).system, Model())
    else:
        halves = colmol.edit.delete(setup, ~first), colmol.edit.delete(setup, first)
    with or_refused(part, is_for_one_system(part) or hasattr(part, "kind")):
        merged = colmol.edit.merge(*halves)
        assert energy(merged) == pytest.approx(energy(setup), rel=1e-8, abs=1e-10)


class Silent(Term):
    """A term that declares nothing."""

    form = "silent"
    charge: np.ndarray = column("atom", units="e")
    name: str = "silent"


@pytest.mark.parametrize(
    "operation",
    [
        colmol.energy,
        colmol.moments,
        lambda setup: colmol.potential(setup, [[0, 0, 0]]),
        lambda setup: colmol.decouple(setup, [0], ele=0.5),
        lambda setup: colmol.decouple(setup, [0], vdw=0.5),
        lambda setup: colmol.edit.delete(setup, [0]),
        lambda setup: colmol.edit.replicate(setup, (2, 1, 1)),
        lambda setup: colmol.edit.merge(setup, setup),
    ],
)
def test_a_term_that_declares_nothing_is_refused(operation):
    system = surrounded.scattered(specimens.CHARGE, surrounded.BOX)
    with pytest.raises(InputError, match=r"^Silent: "):
        operation(Setup(system, Model(parts=[Silent(charge=specimens.CHARGE)])))


def test_charges_that_several_terms_list_count_once():
    charge = specimens.CHARGE + 0.1
    field = terms.ElectricField(field=[0, 0, 1], charge=charge)
    coulomb = terms.BeadCoulomb(charge=charge)
    model = field + coulomb + coulomb.replace(screening_length=3.0)
    found = colmol.moments(Setup(surrounded.scattered(charge, Cell()), model))
    assert found.charge == pytest.approx(charge.sum())


def test_charges_within_a_table_count_but_cannot_be_scaled_or_probed():
    table = terms.TabulatedPairs.of([0, 0], {(0, 0): lambda r: -332 / r}, cutoff=9.0)
    setup = Setup(surrounded.ions([[0, 0, 0], [0, 0, 4]], [-1, 1]), Model(parts=[table]))
    assert colmol.moments(setup).dipole == pytest.approx([0, 0, 4 * DEBYE_PER_E_ANGSTROM])
    with pytest.raises(InputError, match="TabulatedPairs: no other term holds"):
        colmol.decouple(setup, [0], ele=0.0)
    with pytest.raises(InputError, match="TabulatedPairs: no Coulomb term holds"):
        colmol.potential(setup, [[1, 1, 1]])


def test_the_response_of_polarizable_bodies_is_refused_by_name():
    with pytest.raises(InputError, match="BodyElectrostatics: its response"):
        colmol.polarizability(specimens.bodies(polarizable=True))
