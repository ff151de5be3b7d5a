"""Elements, molecules and frames of files that say little about them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from text_samples import SAMPLES

import colmol
from colmol import InputError, InputWarning, open_trajectory
from colmol.data.elements import SYMBOLS, guess_element, standard_mass
from colmol.io.trajectory import read_structure

gemmi = pytest.importorskip("gemmi")
WATER = [(1, "SOL", "OW", 5, 5, 5), (1, "SOL", "HW1", 6, 5, 5), (1, "SOL", "HW2", 5, 6, 5)]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def gro(sites, title="", edge=50.0):
    rows = [
        f"{number:5}{residue:5}{name:>5}{i:5}{x / 10:8.3f}{y / 10:8.3f}{z / 10:8.3f}\n"
        for i, (number, residue, name, x, y, z) in enumerate(sites, 1)
    ]
    return f"{title}\n{len(rows)}\n{''.join(rows)}{f'{edge / 10:10.5f}' * 3}\n"


def pdb(sites, element="", edge=50.0):
    rows = [
        f"ATOM  {i:5} {name:4} {residue:4} {number:4}    {x:8.3f}{y:8.3f}{z:8.3f}{element:>24}\n"
        for i, (number, residue, name, x, y, z) in enumerate(sites, 1)
    ]
    return (cryst1(edge) if edge else "") + "".join(rows)


def cryst1(edge):
    return f"CRYST1{f'{edge:9.3f}' * 3}{f'{90:7.2f}' * 3}\n"


def opened(name, text):
    Path(name).write_text(text)
    return open_trajectory(name)


def martini():
    """Two peptides, of which one crosses the cell, two lipids, two waters and two ions."""
    sites = []
    for start, y in ((44, 5), (5, 20)):
        for i, residue in enumerate(["ALA", "GLY", "TRP"]):
            x = (start + 3.6 * i) % 50
            sites.append((len(sites) // 5 * 3 + i + 1, residue, "BB", x, y, 5))
            if residue == "TRP":
                number = sites[-1][0]
                sites += [(number, residue, f"SC{k}", x, y + 2 + 1.5 * k, 5) for k in (1, 2)]
    for number in (7, 8):
        names = enumerate(["NC3", "PO4", "GL1", "C1A"])
        sites += [(number, "DPPC", name, 5 * number, 30, 4.7 * i) for i, name in names]
    singles = enumerate([("W", "W"), ("W", "W"), ("ION", "NA"), ("ION", "CL")])
    return sites + [(9 + i, *names, 5 * i, 40, 30) for i, names in singles]


@pytest.mark.parametrize(("name", "write"), [("a.gro", gro), ("a.pdb", pdb)])
def test_beads_get_their_molecules_from_residues(name, write):
    with pytest.warns(InputWarning, match="ALA, GLY, TRP, DPPC, W, … are taken as coarse-grained"):
        found = opened(name, write(martini()))
    colmol.convert(found, "b.pdb"), colmol.convert(found, "b.cif")
    for copy in (found, open_trajectory("b.pdb"), open_trajectory("b.cif")):
        assert np.bincount(copy.molecule).tolist() == [5, 5, 4, 4, 1, 1, 1, 1]
        assert copy.molecule_type.values[10:].tolist() == ["DPPC"] * 8 + ["W", "W", "NA", "CL"]
        assert not copy.element.any() and not copy.sizes["bond"] and (copy.mass == 1).all()
    assert open_trajectory(name, structure="b.pdb").molecule.max() == 7


@pytest.mark.parametrize(
    ("sites", "sizes"),
    [
        ([(1 + i // 4, "HD", f"C{i % 4 + 1}", 4.7 * i, 0, 0) for i in range(8)], [4, 4]),
        ([(1, "PW", x, 1.4 * i, 0, 0) for i, x in enumerate(["WP", "W", "WM"])], [3]),
        ([(i, "W", "W", 5 * i, 0, 0) for i in (1, 2)], [1, 1]),
        ([(i % 3 + 1, "ALA", "CA", 3.8 * i, 0, 0) for i in range(6)], [3, 3]),
    ],
)
def test_other_kinds_of_beads(sites, sizes):
    with pytest.warns(InputWarning, match="no elements and a mass of 1"):
        found = opened("a.gro", gro(sites))
    assert np.bincount(found.molecule).tolist() == sizes and not found.element.any()


def test_beads_keep_the_files_elements_and_may_lie_among_atoms():
    trace = [(i + 2, "ALA", "CA", 3.8 * i, 20, 0) for i in range(4)]
    with pytest.warns(InputWarning, match="have the file's elements"):
        found = opened("a.pdb", pdb(trace, "C"))
    assert (found.element == 6).all() and not found.molecule.any()
    with pytest.warns(InputWarning, match="residues ALA are"):
        found = opened("a.gro", gro([*WATER, *trace, (6, "CA", "CA", 30, 30, 30)]))
    assert found.element.values.tolist() == [8, 1, 1, 0, 0, 0, 0, 20] and found.sizes["bond"] == 2


@pytest.mark.parametrize(
    ("names", "step", "elements", "n_molecules"),
    [
        (["NA", "CL"], 2.8, [11, 17], 2),
        (["AU", "AU"], 2.9, [79, 79], 2),
        (["I1", "I2"], 2.7, [53, 53], 1),
        (["U", "O1"], 1.8, [92, 8], 2),
    ],
)
def test_atoms_without_short_bonds_are_no_beads(names, step, elements, n_molecules):
    found = opened("a.gro", gro([(1, "MOL", x, step * i, 0, 0) for i, x in enumerate(names)]))
    assert found.element.values.tolist() == elements and found.molecule.max() + 1 == n_molecules


def test_the_masses_of_a_psf_correct_its_names():
    def elements(mass):
        Path("a.psf").write_text(SAMPLES["a.psf"].replace("15.9994", mass))
        return read_structure("a.psf").element.tolist()

    assert elements("72.0000") == [0, 0, 0, 11] and elements("190.230") == [76, 1, 1, 11]


def test_the_whole_periodic_table():
    theirs = [gemmi.Element(number) for number in range(1, 119)]
    assert list(SYMBOLS[1:]) == [element.name for element in theirs]
    ours = list(map(standard_mass, range(1, 119)))
    assert_allclose(ours[:102], [element.weight for element in theirs[:102]], rtol=1e-3)
    assert_allclose(ours[102:], [element.weight for element in theirs[102:]], rtol=0.04)
    assert opened("a.pdb", pdb([(1, "LIG", "X1", 0, 0, 0)], "OG")).element == 118
    guesses = {"U1": 92, "TH": 90, "Pu": 94, "NH4": 7, "OG": 8, "CM": 6, "UNK": 0, "Hs": 1}
    assert {name: guess_element(name, 0) for name in guesses} == guesses


def test_the_frames_of_a_gro_file():
    frames = [
        gro([(*x[:3], x[3] + i, *x[4:]) for x in WATER], f"water t= {i / 2} step= {5 * i}", 20 + i)
        for i in range(3)
    ]
    found = opened("a.gro", "".join(frames) + "\n\n")
    assert_allclose(found.position[:, 0, 0], [5, 6, 7])
    assert_allclose(found.cell[:, 0, 0], [20, 21, 22])
    assert found.time.values.tolist() == [0, 0.5, 1] and found.step.values.tolist() == [0, 5, 10]
    assert read_structure("a.gro").n_molecules == 1
    assert "time" not in opened("a.gro", 2 * frames[0])
    for end in range(1, len(frames[2]) - 6, 4):
        with pytest.warns(InputWarning, match=r"a\.gro:13: the last frame is cut short"):
            assert opened("a.gro", "".join(frames[:2]) + frames[2][:end]).sizes["frame"] == 2
    with pytest.raises(InputError, match=":7: the atoms of this frame are not those"):
        opened("a.gro", frames[0] + frames[1].replace("HW2", "HW3")).load()


@pytest.mark.parametrize(
    "layout",
    [
        "{cell}MODEL\n{atoms}ENDMDL\n",
        "MODEL\n{cell}{atoms}ENDMDL\n",
        "MODEL\n{atoms}{cell}ENDMDL\n",
        "MODEL\n{atoms}ENDMDL\n{cell}",
    ],
)
def test_each_model_has_its_own_cell(layout):
    edges = [20, 22, 24]
    text = "".join(layout.format(cell=cryst1(x), atoms=pdb(WATER, edge=0)) for x in edges)
    assert opened("a.pdb", text + "END\n").cell.values[:, 0, 0].tolist() == edges
