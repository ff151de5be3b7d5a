"""A tiny file of every text format that is read, and what reading it gives."""

import numpy as np

import colmol
from colmol.io.aggregate_files import open_aggregate_file
from colmol.io.openmm.modelling import read_modeller
from colmol.io.recognition import format_of
from colmol.io.text.series_files import read_series
from colmol.io.tinker.files.bar import read_bar
from colmol.io.tinker.files.points import read_points
from colmol.io.trajectory import open_trajectory, read_structure
from colmol.sweeps.files import read_sweep

_TINKER = """\
     3  Untitled
    18.500000   19.250000   20.125000   90.000000  100.500000   90.000000
     1  O      0.125000    0.250000   -0.375000     1     2     3
     2  H      1.082000    0.250000   -0.375000     2     1
     3  H     -0.115000    1.177000   -0.375000     2     1
"""
_VSF = """\
# Untitled
atom default name W mass 1.5 charge 0.0
atom 0:1 name A mass 2.5 charge -0.5 resid 1 resname pair
atom 2 name W
bond 0:1
"""
_VCF = """\
pbc 8.500 9.250 10.125
timestep ordered
0.125 0.250 -0.375
1.082 0.250 -0.375
2.115 1.177 3.375
timestep indexed
2 2.125 1.250 3.500
0 0.250 0.500 -0.625
1 1.125 0.375 -0.250
"""
_DUMP = """\
ITEM: TIMESTEP
{}
ITEM: NUMBER OF ATOMS
2
ITEM: BOX BOUNDS pp pp pp
0.000 8.500
0.000 9.250
-1.000 10.125
ITEM: ATOMS id mol type q x y z
2 1 2 -0.500 1.082 0.250 -0.375
1 1 1 0.500 0.125 0.250 -0.625
"""
_MODEL = """\
MODEL        {}
HETATM    1  O   HOH A   1       0.125   0.250  -0.375  1.00  0.00           O
HETATM    2  H1  HOH A   1       1.082   0.250  -0.375  1.00  0.00           H
HETATM    3  H2  HOH A   1      -0.115   1.177  -0.375  1.00  0.00           H
HETATM    4 NA    NA B   2       4.500   5.250   6.125  1.00  0.00          NA1+
ENDMDL
"""
_PDB = f"""\
CRYST1   18.500   19.250   20.125  90.00 100.50  90.00 P 1           1
REMARK   1 Untitled
{_MODEL.format(1)}{_MODEL.format(2)}CONECT    1    2    3
END
"""
_SITE = """group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id
label_seq_id Cartn_x Cartn_y Cartn_z auth_seq_id auth_asym_id pdbx_PDB_model_num"""
_CIF = (
    "data_water\n_struct.title 'Untitled'\n"
    "_cell.length_a 18.500\n_cell.length_b 19.250\n_cell.length_c 20.125\n"
    "_cell.angle_alpha 90.00\n_cell.angle_beta 100.50\n_cell.angle_gamma 90.00\nloop_\n"
    + "".join(f"_atom_site.{tag}\n" for tag in _SITE.split())
    + "HETATM 1 O O . HOH A 1 0.125 0.250 -0.375 1 A 1\n"
    "HETATM 2 H H1 . HOH A 1 1.082 0.250 -0.375 1 A 1\n"
    "HETATM 3 H H2 . HOH A 1 -0.115 1.177 -0.375 1 A 1\n"
)
_MOLSIM = """\
 &nmlSystem
  txtitle = 'Untitled',
  txmethod = 'mc', txensemb = 'nvt', txbc = 'xyz', txstart = 'setconf',
  boxlen = 3*40.5, temp = 298.15, iseed = 7, nstep1 = 2, nstep2 = 5
 /
 &nmlScale /
 &nmlParticle
  npt = 1, txpt = 'bead', txat = 'B', nppt = 4, natpt = 1, naatpt(1,1) = 1, radat = 1.25
  nct = 1, ncct = 2, npptct(1,1) = 2
 /
 &nmlPotential txpot = 'nemo:xy', rcut = 19.5 /
 &nmlPotentialChain bond = 2.5, 2, 5.25 /
 &nmlSetConfiguration txsetconf = 'chainrandom' /
 &nmlMC dtran = 1.5 /
"""
_BLOCK = "   0.1250D+00   0.2500D+00  -0.3750D+00\n   1.0820D+00   0.2500D+00  -0.3750D+00\n"
_BLOCK += "  -0.1150D+00   1.1770D+00  -0.3750D+00\n"


def _flags(**sections):
    return "".join(f"%FLAG {x}\n%FORMAT({form})\n{text}\n" for x, (form, text) in sections.items())


def _wholes(*numbers):
    rows = (numbers[at : at + 10] for at in range(0, len(numbers), 10))
    return "10I8", "\n".join("".join(f"{x:8d}" for x in row) for row in rows)


# The word 'Untitled' marks where a file has free text.
SAMPLES = {
    "water.xyz": _TINKER,
    "water.arc": _TINKER * 2,
    "water.key": "parameters own\n# Untitled\ncutoff 7.5\ndielectric 1.5\nbond 1 2 500.5 0.95\n",
    "own.prm": """\
atom 1 O "Untitled" 8 15.999 2
atom 2 H "Hydrogen" 1 1.008 1
vdw 1 1.768 0.152
vdw 2 0.225 0.046
bond 1 2 450.5 0.957
angle 2 1 2 55.5 104.52
multipole 1 -2 -2 -0.520
    0.000 0.000 0.143
    0.379
    0.000 -0.418
    0.000 0.000 0.039
multipole 2 1 2 0.260
    -0.039 0.000 -0.058
    -0.037
    0.000 -0.107
    -0.002 0.000 0.144
polarize 1 0.837 0.390 2
polarize 2 0.496 0.390 1
""",
    "restart.dyn": " Number of Atoms and Title :\n     3  Untitled\n Periodic Box Dimensions :\n"
    "   0.1850D+02   0.1925D+02   0.2050D+02\n   0.9000D+02   0.9000D+02   0.9000D+02\n"
    f" Current Atomic Positions :\n{_BLOCK} Current Atomic Velocities :\n{_BLOCK}"
    f" Current Atomic Accelerations :\n{_BLOCK} Alternate Atomic Accelerations :\n{_BLOCK}",
    "ring.int": """\
     4  Untitled
     1  C       1
     2  C       1     1   1.540
     3  C       1     2   1.530     1   90.500
     4  C       1     3   1.520     2   89.500     1   10.500     0

     1     4
""",
    "crystal.frac": _TINKER,
    "a.bar": "2 298.15 Untitled\n1 -1.500 -1.250 800.500\n2 -1.750 -1.125 801.250\n" * 2,
    "a.grid": "2 Untitled\n1 0.125 0.250 -0.375\n2 1.082 0.250 -0.625\n",
    "points.txt": "0.125 0.250 -0.375\n1.082 0.250 -0.625\n",
    "a.in": _MOLSIM,
    "molsim.lib": "c Untitled\nnemo:xy\nr-7 repulsion\n 1 0.125 -0.250 900.5 -7.25\n",
    "a.vtf": _VSF + _VCF,
    "a.vsf": _VSF,
    "a.vcf": _VCF,
    "FIELD": """\
Untitled

species 2
A 1.500 -0.500 0
W 2.250 0.000 1

molecules 1
pair
nummols 1
beads 2
A 0.000 0.000 0.000
A 0.500 0.000 0.000
bonds 1
harm 1 2 30.000 0.500
finish

close
""",
    "CONFIG": "Untitled\n0 1\n8.500 0.000 0.000\n0.000 9.250 0.000\n0.000 0.000 10.125\n"
    "W 1\n0.125 0.250 -0.375\nA 2\n1.082 0.250 -0.625\n",
    "a.data": """\
Untitled

2 atoms
1 bonds
2 atom types
1 bond types
0.000 8.500 xlo xhi
0.000 9.250 ylo yhi
-1.000 10.125 zlo zhi

Masses

1 1.500
2 2.250

Atoms # full

2 1 2 -0.500 1.082 0.250 -0.375
1 1 1 0.500 0.125 0.250 -0.625

Bonds

1 1 1 2

Velocities

1 0.125 0.250 -0.375
2 1.082 0.250 -0.625
""",
    "a.lammpstrj": _DUMP.format(0) + _DUMP.format(10),
    "plain.xyz": "2\nUntitled\nO 0.125 0.250 -0.375\nH 1.082 0.250 -0.625\n" * 2,
    "a.extxyz": '2\nLattice="8.5 0.0 0.0 1.5 9.25 0.0 0.0 0.0 10.125" '
    'Properties=species:S:1:pos:R:3 step=5 note="Untitled"\n'
    "O 0.125 0.250 -0.375\nH 1.082 0.250 -0.625\n",
    "a.agg": "Aggregates in.vcf 1.5 2 out.agg A B\n\nStep: 1\n2\n\n2 : 1 30\n   2 : 0 10\n"
    "1 : 2\n   1 : 10\n\nStep: 3\n1\n\n3 : 1 2 30\n   0 :\n\nLast Step: 3\n",
    "a.pdb": _PDB,
    "prepared.pdb": _PDB,
    "a.cif": _CIF,
    "prepared.cif": _CIF,
    "a.mol2": """\
@<TRIPOS>MOLECULE
Untitled
2 1 1 0 0
SMALL
USER_CHARGES

@<TRIPOS>ATOM
      1 O1     0.1250     0.2500    -0.3750 O.3     1 HYD    -1.2500
      2 H1     1.0820     0.2500    -0.3750 H       1 HYD     0.2500
@<TRIPOS>BOND
     1     1     2 1
@<TRIPOS>CRYSIN
18.500 19.250 20.125 90.000 100.500 90.000 1 1
""",
    "a.sdf": """\
Untitled
  colmol            3D

  2  1  0  0  0  0  0  0  0  0999 V2000
    0.1250    0.2500   -0.3750 O   0  0  0  0  0  0  0  0  0  0  0  0
    1.0820    0.2500   -0.3750 H   0  0  0  0  0  0  0  0  0  0  0  0
  1  2  1  0
M  CHG  1   1  -1
M  END
$$$$
""",
    "v3000.mol": """\
Untitled
  colmol            3D

  0  0  0  0  0  0  0  0  0  0999 V3000
M  V30 BEGIN CTAB
M  V30 COUNTS 2 1 0 0 0
M  V30 BEGIN ATOM
M  V30 1 O 0.1250 0.2500 -0.3750 0 CHG=-1
M  V30 2 H 1.0820 0.2500 -0.3750 0
M  V30 END ATOM
M  V30 BEGIN BOND
M  V30 1 1 1 2
M  V30 END BOND
M  V30 END CTAB
M  END
""",
    "a.gro": """\
Untitled
    3
    1SOL     OW    1   0.125   0.250  -0.375  0.1250  0.2500 -0.3750
    1SOL    HW1    2   0.221   0.250  -0.375  1.0820  0.2500 -0.6250
    1SOL    HW2    3   0.101   0.343  -0.375 -0.1150  1.1770 -0.8750
   1.85000   1.92500   2.01250
""",
    "a.mdcrd": "Untitled\n"
    + 2
    * """\
   0.125   0.250  -0.375   1.082   0.250  -0.375  -0.115   1.177  -0.375   4.500
   5.250   6.125
  18.500  19.250  20.125
""",
    "a.psf": """\
PSF EXT

         1 !NTITLE
* Untitled

         4 !NATOM
         1 WAT      1        TIP3     OH2        75  -0.834000       15.9994           0
         2 WAT      1        TIP3     H1          4   0.417000       1.00800           0
         3 WAT      1        TIP3     H2          4   0.417000       1.00800           0
         4 ION      2        SOD      SOD       100    1.00000       22.9898           0

         2 !NBOND: bonds
         1         2         1         3

         1 !NTHETA: angles
         2         1         3
""",
    "a.prmtop": "%VERSION  VERSION_STAMP = V0001.000\n"
    + _flags(
        TITLE=("20a4", "Untitled"),
        POINTERS=_wholes(3, 2, 2, *[0] * 8, 1, *[0] * 19),
        ATOM_NAME=("20a4", "O   H1  H2  "),
        CHARGE=("5E16.8", " -1.51973982E+01  7.59869910E+00  7.59869910E+00"),
        ATOMIC_NUMBER=_wholes(8, 1, 1),
        MASS=("5E16.8", "  1.60000000E+01  1.00800000E+00  1.00800000E+00"),
        RESIDUE_LABEL=("20a4", "WAT "),
        RESIDUE_POINTER=_wholes(1),
        BONDS_INC_HYDROGEN=_wholes(0, 3, 1, 0, 6, 1),
        BONDS_WITHOUT_HYDROGEN=_wholes(),
        ANGLES_INC_HYDROGEN=_wholes(),
        ANGLES_WITHOUT_HYDROGEN=_wholes(),
        DIHEDRALS_INC_HYDROGEN=_wholes(),
        DIHEDRALS_WITHOUT_HYDROGEN=_wholes(),
    ),
    "series.dat": "# Untitled\nstep energy volume\n1 -1.500 800.500\n2 -1.750 801.250\n",
    "series.csv": "step,energy,volume\n1,-1.500,800.500\n2,-1.750,801.250\n",
    "sweep.toml": '# Untitled\ninput = "water.xyz"\nreplicas = 2\n\n[grid]\n'
    "temperature = [280.5, 300.25]\n\n[run]\nsteps = 10\n",
}
_FORCE_FIELD = ("water.xyz", "water.key", "own.prm")
_BESIDE = {
    **dict.fromkeys((*_FORCE_FIELD, "restart.dyn"), _FORCE_FIELD),
    "a.in": ("molsim.lib",),
    "molsim.lib": ("a.in",),
    "a.vcf": ("a.vsf",),
    "a.mdcrd": ("a.psf",),
}


def write_sample(folder, name):
    """Write a sample and the files that it needs, and return its path."""
    folder.mkdir(exist_ok=True)
    for each in (name, *_BESIDE.get(name, ())):
        (folder / each).write_text(SAMPLES[each])
    return folder / name


def read_sample(path):
    """Return all that a sample says, but for its title, as lists by name."""
    return {name: np.asarray(values).tolist() for name, values in _contents(path).items()}


def _contents(path):
    name, beside = path.name.lower(), path.with_name
    if name in (*_FORCE_FIELD, "restart.dyn"):
        dyn = {"dyn": path} if name == "restart.dyn" else {}
        return _of_setup(colmol.load(beside("water.xyz"), **dyn))
    if name in ("a.in", "molsim.lib"):
        return _of_setup(colmol.load(beside("a.in")))
    if name == "a.bar":
        blocks = read_bar(path)
        return {x: [getattr(y, x) for y in blocks] for x in ("temperature", "volume", "energy")}
    if name in ("a.grid", "points.txt"):
        return {"points": read_points(path)}
    if path.stem == "series":
        return {"energy": read_series(path, "energy")[0], "volume": read_series(path, 3)[0]}
    if path.stem == "sweep":
        return {x: str(y).replace(str(path.parent), "") for x, y in read_sweep(path).items()}
    if path.stem == "prepared":
        modeller = read_modeller(path)
        atoms = [(x.name, x.residue.name, str(x.element)) for x in modeller.topology.atoms()]
        cell = str(modeller.topology.getPeriodicBoxVectors())
        return {"atoms": atoms, "position": modeller.positions._value, "cell": cell}
    if name == "a.agg":
        dataset = open_aggregate_file(path, monomers=True)
    elif format_of(path).open is None:
        atoms = read_structure(path)
        return {x: getattr(atoms, x) for x in ("name", "mass", "charge", "bonds", "molecule")}
    else:
        dataset = open_trajectory(path, structure=beside("a.psf") if name == "a.mdcrd" else None)
    loaded = dataset.load(scheduler="synchronous")
    return {name: values.values for name, values in loaded.variables.items()}


def _of_setup(setup):
    system = setup.system
    found = {x: getattr(system.topology, x) for x in ("name", "mass", "bonds")}
    found |= {"position": system.position, "cell": system.cell.vectors}
    return found | {"velocity": system.velocity} | dict(colmol.energy(setup).terms)
