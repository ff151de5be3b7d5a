"""The grammar of key and parameter files, and what is refused."""

import pytest

from colmol.engine.errors import InputError, InputWarning

PAIR = {"types": [1, 2], "bonds": [(1, 2)]}
CHAIN = {"types": [1, 1, 1], "bonds": [(1, 2), (2, 3)]}
CHAIN_PRM = "bond 1 1 300 1.5; angle 1 1 1 50 109; "


def test_case_commas_exponents_and_remarks(load):
    key = "# bond 1 2 9 9;BOND\t2,1, 3D2, 1.5 !! 7 8; Bond_Cubic -2 as published; verbose; water"
    (bonds,) = load(**PAIR, key=key).model.parts
    assert (bonds.stiffness[0], bonds.length[0], bonds.cubic) == (300, 1.5, -2)


def test_parameter_files_hold_prose_and_no_run_keywords(load):
    prm = "bond lengths are from; dielectric constant; beta version; a-axis 20; bnd; bond 1 2 3 4"
    setup = load(**PAIR, prm=prm)
    assert not setup.system.cell.periodic
    assert setup.model.parts[0].length[0] == 4


def test_first_tuple_wins_in_a_parameter_file_and_last_in_a_key_file(load):
    prm = "bond 1 2 1 1; bond 2 1 2 2; charge 1 3; charge 1 4; charge 2 0"
    setup = load(**PAIR, prm=prm)
    assert (setup.model.parts[0].length[0], setup.system.topology.charge[0]) == (1, 4)
    setup = load(**PAIR, prm=prm, key="bond 1 2 3 3; bond 2 1 4 4; charge 1 5; charge -2 6")
    assert setup.model.parts[0].length[0] == 4
    assert setup.system.topology.charge.tolist() == [5, 6]


def test_classes_and_records_for_single_atoms(load):
    key = "atom 2 5 N 'a nitrogen' 7 14 3; atom -1 6 S \"\" 16 32 2; bond 5 6 1 2"
    setup = load(**PAIR, key=key)
    assert setup.system.topology.name.tolist() == ["S", "N"]
    assert setup.model.parts[0].length[0] == 2


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("ureyterm none", ["bond", "angle", "vdw"]),
        ("angleterm only; vdwterm", ["angle", "vdw"]),
        ("vdwterm; angleterm only", ["angle"]),
        ("valenceterm none", ["vdw"]),
        ("nonbondterm none", ["bond", "angle", "urey_bradley"]),
    ],
)
def test_switches_act_in_order(load, key, names):
    model = load(**CHAIN, key=key, prm=CHAIN_PRM + "ureybrad 1 1 1 9 2; vdw 1 2 0.1").model
    assert list(model.term_names) == names


def test_misspelt_keyword_gets_the_nearest_match(load):
    with pytest.warns(InputWarning, match=r"a\.key:2: 'vdw-cutof' .*did you mean 'vdw-cutoff'"):
        load([1], key="verbose; vdw-cutof 9")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cutoff nine", "'nine' stands where a number is needed"),
        ("cutoff", "needs 1 number"),
        ("cutoff 9,5", "'9,5' is ambiguous"),
        ("cutoff -9", "must be positive"),
        ("a-axis nan", "'nan' stands where"),
        ("bond 1 1 300", "needs 4 number"),
        ("bond 5 6 300 1.O", "'1.O' stands where"),
        ("bond 1.0 1 300 1.5", "whole number"),
        ("bond -1 1 300 1.5", "mixes atom numbers"),
        ("vdw -1 2 0.1", "single atoms"),
        ("restrain-distance 1 2 k 1 2", "'k' stands where"),
        ("restrain-distance 1 2 5 3 2", "lies above"),
        ("restrain-distance 1 4", "there is no atom 4"),
        ("active -2", "needs a higher end"),
        ("atom 1 C 6 12", "expected: type"),
        ("vdwtype lenard-jones", "did you mean 'lennard-jones'"),
        ("vdwtype gaussian", "needs gausstype"),
        ("polarization opt7; polarize 1 1", "'opt7' is not one of"),
        ("octahedron", "needs an 'a-axis'"),
    ],
)
def test_bad_value_is_an_error_with_its_line(load, line, cause):
    with pytest.raises(InputError, match=rf"a\.key:2: .*{cause}"):
        load(**CHAIN, prm=CHAIN_PRM + "vdw 1 2 0.1", key=f"verbose; {line}")


def test_missing_parameters_are_listed_together(load):
    with pytest.raises(InputError) as caught:
        load([1, 2, 2, 1], [(1, 2), (2, 3), (3, 4)], prm="bond 2 2 1 1; vdw 1 2 0.1")
    assert str(caught.value).splitlines()[1:] == [
        "  bond: atoms 1 (A1) 2 (A2), types 1 2, and 1 more alike",
        "  angle: atoms 1 (A1) 2 (A2) 3 (A2), types 1 2 2, and 1 more alike",
        "  torsion: atoms 1 (A1) 2 (A2) 3 (A2) 4 (A1), types 1 2 2 1",
        "  vdw: atom 2 (A2), type 2, and 1 more alike",
    ]


def test_undefined_types_are_listed_up_to_a_limit(load):
    with pytest.raises(InputError, match=r"(?s)atom 2 \(X\), type 20.*and 20 more with other"):
        load([1, *range(20, 50)])


def test_dummy_sites_and_inactive_atoms_need_no_parameters(load):
    assert load([1, 10], [(1, 2)]).model.term_names == ()
    assert load([1, 2, 3], [(1, 2)], key="active 3").model.term_names == ()


@pytest.mark.parametrize(
    ("lines", "harmless"),
    [
        ("chgpen 1 4 3.5", "multipoleterm none; polarizeterm none"),
        ("exchpol 1 4 3.5 1 1", "polarizeterm none"),
        ("bndcflux 1 1 0.1", "chgflxterm none"),
        ("polarize 1 1.0 0.39 0.7", "polarizeterm none"),
        ("polarize 1 1.0 0.39; charge 1 1", "polarizeterm none"),
        ("vdwtype mm3-hbond", "vdwterm none"),
        ("electneg 1 1 1 0.01", "electneg 1 1 1 0"),
        ("metalterm", "metalterm none"),
        ("vdw-lambda 0.5; ligand 1; vdwtype gaussian", "vdwterm none"),
    ],
)
def test_unimplemented_physics_is_refused_only_where_it_acts(load, lines, harmless):
    with pytest.raises(InputError, match=rf"a\.key:1: not implemented: .*'{lines.split()[0]}'"):
        load(**CHAIN, prm=CHAIN_PRM, key=lines)
    assert "bond" in load(**CHAIN, prm=CHAIN_PRM, key=f"{lines}; {harmless}").model.term_names


@pytest.mark.parametrize("switch", ["solvateterm none", "bondterm only", "nonbondterm none"])
def test_no_switch_turns_a_solvate_line_off(load, switch):
    for key in (f"{switch}; solvate gk", f"solvate gk; {switch}"):
        with pytest.raises(InputError, match="not implemented: implicit solvation"):
            load(**CHAIN, prm=CHAIN_PRM, key=key)


def test_records_that_match_no_atom_are_no_reason_to_refuse(load):
    unused = "strbnd 2 1 2 5 5; opbend 1 1 0 0 9; chgpen 2 1 5; multipole 2 0 0 1; anglep 1 1 1 9 9"
    assert load(**CHAIN, prm=CHAIN_PRM + unused).model.term_names == ("bond", "angle")


def test_settings_and_refusals_for_dynamics(load):
    key = (
        "integrator STOCHASTIC; friction 91; barostat Berendsen; pressure aniso; randomseed 7; "
        "tau-pressure 3; save-velocity; openmp-threads 2; rattle-plane 1"
    )
    setup = load([1], key=key)
    assert setup.settings == {
        "integrator": "stochastic",
        "thermostat": "langevin",
        "friction": 91,
        "barostat": "berendsen",
        "pressure_coupling": "anisotropic",
        "seed": 7,
        "tau_pressure": 3,
        "save_velocity": True,
        "threads": 2,
    }
    (refusal,) = setup.dynamics_refusals
    assert "a.key:9: not implemented" in refusal


def test_heavy_hydrogens_keep_the_total_mass(load):
    bonds = [(1, 2), (1, 3), (1, 4), (1, 5), (5, 6)]
    setup = load([1, 9, 9, 9, 8, 9], bonds, key="heavy-hydrogen; valenceterm none")
    assert setup.system.topology.mass == pytest.approx([3.75, 3.75, 3.75, 3.75, 13, 4])
