import numpy as np
import pytest

import colmol
from colmol import InputError, InputWarning
from colmol.io.tinker.files.bar import Samples, read_bar, write_bar

IONS = "vdw 1 1.5 0.1; charge 1 0.5"
CHAIN = "bondterm none; angleterm none; torsion 1 1 1 1 1.0 0.0 1"
BAR = "2 298 a title\n1 -1.5 -1.0 800\n2 -2.5 -2.0 810\n2 298\n1 -1.0 -1.5 790\n2 -3 -3.5 805\n"


def test_the_keywords_do_what_decouple_does(load):
    plain = load([1] * 4, prm=IONS)
    keys = "ligand 1; ligand -2 3; ele-lambda 0; vdw-lambda 0.4; vdw-annihilate"
    keyed = load([1] * 4, prm=IONS, key=keys)
    wanted = colmol.decouple(plain, [0, 1, 2], vdw=0.4, ele=0, annihilate=True)
    assert colmol.energy(keyed).terms == colmol.energy(wanted).terms != colmol.energy(plain).terms
    assert colmol.energy(colmol.decouple(keyed, None)).terms == colmol.energy(plain).terms


def test_only_torsions_within_the_ligand_are_scaled(load):
    bonds = [(1, 2), (2, 3), (3, 4), (4, 5)]
    keys = "ligand -1 4; tors-lambda 0.25; rotatable-bond 3 2"
    full, scaled = (load([1] * 5, bonds, key, CHAIN).model.terms[0] for key in ("", keys))
    within = (full.atoms < 4).all(axis=1)
    assert np.array_equal(scaled.amplitude[:, 0], np.where(within, 0.25, 1) * full.amplitude[:, 0])
    with pytest.warns(InputWarning, match="no torsion within the ligand turns about the bond 3-4"):
        load([1] * 5, bonds, f"{keys} 3 4", CHAIN)


def test_bad_and_idle_lambdas_are_named(load):
    with pytest.raises(InputError, match=r"a\.key:2: ele-lambda: 2 must be from 0 to 1"):
        load([1, 1], prm=IONS, key="ligand 1; ele-lambda 2")
    with pytest.warns(InputWarning, match=r"a\.key:1: without 'ligand'"):
        load([1, 1], prm=IONS, key="vdw-lambda 0.5")


@pytest.mark.parametrize("volume", [0.0, 809.9485])
def test_a_bar_file_comes_back(tmp_path, volume):
    block = Samples(298.15, np.array([[-214.889, 3e15], [1.0, np.inf]]), np.full(2, volume), "a b")
    write_bar(tmp_path / "a.bar", block, block)
    for found in read_bar(tmp_path / "a.bar"):
        assert (found.temperature, found.title) == (298.15, "a b")
        assert found.energy.tolist() == [[-214.889, 3e15], [1.0, 1e99]]
        assert found.volume.tolist() == [volume] * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 298 a", "two 298 a", ":1: the first trajectory must begin"),
        ("2 298 a", "3 298 a", ":4: '2' is no frame number above 2"),
        ("2 298 a", "1 298 a", ":3: the second trajectory must begin"),
        ("2 298\n", "3 298\n", ":6: the second trajectory ends after 2 of 3"),
        ("2 298\n", "1 298\n", ":6: text follows"),
        ("-2.5", "-2,5", ":3: '-2,5' .* decimal point"),
        ("-2.0", "******", ":3: .* overflowed"),
        (" 810", "", ":3: a frame needs"),
        (" 810", " -810", ":3: the volume"),
    ],
)
def test_a_damaged_bar_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.bar").write_text(BAR.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_bar(tmp_path / "a.bar")
