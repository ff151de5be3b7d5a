"""`analyze`, `testgrad` and `vibrate`."""

import dataclasses
import warnings

import numpy as np
from click import echo

import colmol
from colmol.cli.tinker.archive import Archive
from colmol.cli.tinker.atom_vectors import AtomVectors
from colmol.cli.tinker.call import Call, numbers
from colmol.cli.tinker.input_file import File
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.forces.compilation import fixed_atoms
from colmol.io.files.output import new_file
from colmol.io.tinker.files.xyz import write_frame

_TERMS = {
    "bond": "Bond Stretching",
    "angle": "Angle Bending",
    "stretch_bend": "Stretch-Bend",
    "urey_bradley": "Urey-Bradley",
    "opbend": "Out-of-Plane Bend",
    "opdist": "Out-of-Plane Distance",
    "improper": "Improper Dihedral",
    "improper_torsion": "Improper Torsion",
    "torsion": "Torsional Angle",
    "pi_torsion": "Pi-Orbital Torsion",
    "stretch_torsion": "Stretch-Torsion",
    "angle_torsion": "Angle-Torsion",
    "torsion_torsion": "Torsion-Torsion",
    "vdw": "Van der Waals",
    "charge": "Charge-Charge",
    "charge_dipole": "Charge-Dipole",
    "dipole": "Dipole-Dipole",
    "multipole": "Atomic Multipoles",
    "polarization": "Polarization",
    "restraint": "Geometric Restraints",
}
_LISTINGS = {
    "G": "general information",
    "P": "the parameters",
    "L": "large interactions",
    "D": "single interactions",
    "C": "connectivity",
}
_SWING = (-3, -2, -1, 0, 1, 2, 3)  # tenths of an Å along a mode


def analyze(call: Call) -> None:
    file, letters = call.archive("xyz"), _kinds_of_analysis(call)
    call.finish()
    if "M" in letters:
        file.keywords.warn_of_excluded_moments()
    (n_frames, setups), archive = file.setups(), None
    for frame, setup in enumerate(setups, 1):
        archive = archive or Archive(file, setup, moving=False)
        if n_frames > 1:
            echo(f"\n Analysis for Archive Structure :{frame:16}")
        if letters - {"M"} or archive.kinds:
            result = colmol.energy(setup, by_atom="A" in letters, threads=call.threads)
            _show_energy(file, result, letters, setup)
            force = -result.gradient
            archive.save(AtomVectors(setup.system, setup.model, force, result.induced_dipole))
        if "M" in letters:
            _show_moments(colmol.moments(setup))


def _kinds_of_analysis(call: Call) -> set[str]:
    """The letters may stand apart. `ALL` after them answers Tinker's question for the atoms."""
    known, word = {*"EAMV", *_LISTINGS}, call.word("the kinds of analysis", "E").upper()
    while (more := call.next_word.upper()) not in ("", "ALL") and set(more) <= known:
        word += call.word("more kinds").upper()
    if call.next_word.upper() == "ALL":
        call.word("the atoms")
    letters = set(filter(str.isalpha, word))
    for letter in sorted(letters & _LISTINGS.keys()):
        what = f"not implemented: the listing of {_LISTINGS[letter]}"
        raise InputError(f"analyze {letter}: {what}; there are E, A, M and V")
    if not letters & known:
        raise InputError(f"analyze {word}: unknown; there are E, A, M and V")
    if unknown := sorted(letters - known):
        warnings.warn(f"analyze ignores the letters {', '.join(unknown)}", InputWarning, 2)
    return letters & known


def _show_energy(file: File, result: colmol.Energy, letters: set[str], setup: colmol.Setup) -> None:
    if "E" in letters:
        echo(f"\n Total Potential Energy :{'':8}{file.number(result.total)} Kcal/mole")
        echo(f"\n Energy Component Breakdown :{'Kcal/mole':>{file.digits + 16}}\n")
        for name, energy in result.terms.items():
            echo(f" {_TERMS.get(name, name):32}{file.number(energy)}")
    if result.by_atom is not None:
        titles = "".join(f"{name:>18}" for name in result.by_atom)
        echo(f"\n Potential Energy Breakdown over Atoms :\n\n  Atom{titles}")
        for atom, row in enumerate(zip(*result.by_atom.values(), strict=True), 1):
            echo(f"{atom:6}{numbers(row, 18, file.digits)}")
    if "V" in letters:
        virial = (
            setup.system.position.T @ result.gradient if result.virial is None else result.virial
        )
        _show_tensor("Internal Virial Tensor :", virial)


def _show_tensor(label: str, rows: Floats) -> None:
    echo()
    for title, row in zip((label, "", ""), np.atleast_2d(rows), strict=False):
        echo(f" {title:33}{numbers(row, 13, 3)}")


def _show_moments(moments: colmol.Moments) -> None:
    echo(f"\n {'Total Electric Charge :':33}{moments.charge:13.5f} Electrons")
    echo(f"\n {'Dipole Moment Magnitude :':33}{moments.dipole_magnitude:13.3f} Debye")
    _show_tensor("Dipole X,Y,Z-Components :", moments.dipole)
    _show_tensor("Quadrupole Moment Tensor :", moments.quadrupole)
    _show_tensor("Principal Axes Quadrupole :", moments.quadrupole_principal)
    echo(f"\n {'Radius of Gyration :':33}{moments.radius_of_gyration:13.3f} Angstroms")
    echo(f"\n {'Center of Mass Coordinates :':33}{numbers(moments.centre_of_mass, 13, 6)}")
    _show_tensor("Moments of Inertia :", moments.moments_of_inertia)


def testgrad(call: Call) -> None:
    file, gradients = call.file(), {}
    analytical, numerical = (
        call.letter(f"the {x} gradient", "YN") == "Y" for x in ("analytical", "numerical")
    )
    step = call.real("the step in Å", 1e-5) or 1e-5 if numerical else 0.0
    if call.letter("a breakdown by component", "NY") == "Y":
        warnings.warn("testgrad prints no breakdown of the gradient by term", InputWarning, 2)
    call.finish()
    setup = file.load()
    result = colmol.energy(setup, threads=call.threads)
    active = np.setdiff1d(np.arange(setup.system.n_atoms), fixed_atoms(setup.model))
    if analytical:
        gradients["Anlyt"] = result.gradient[active]
    if numerical:
        gradients["Numer"] = np.array([_differences(setup, x, step, call.threads) for x in active])
    echo(f"\n Total Potential Energy :{'':8}{file.number(result.total)} Kcal/mole")
    titles = "".join(f"{x:>{file.digits + 12}}" for x in ("dE/dX", "dE/dY", "dE/dZ", "Norm"))
    echo(f"\n Cartesian Gradient Breakdown over Individual Atoms :\n\n  Type      Atom{titles}\n")
    for row, atom in enumerate(active):
        for kind, gradient in gradients.items():
            values = (*gradient[row], float(np.linalg.norm(gradient[row])))
            echo(f" {kind}{atom + 1:10}{''.join(map(file.number, values))}")
    echo("\n Total Gradient Norm and RMS Gradient per Atom :")
    for label, count in (
        ("Total Gradient Norm Value", 1),
        ("RMS Gradient over All Atoms", len(active)),
    ):
        echo()
        for kind, gradient in gradients.items():
            size = np.sqrt((gradient**2).sum() / max(count, 1))
            echo(f" {kind}      {label:30}{file.number(size)}")


def _differences(setup: colmol.Setup, atom: int, step: float, threads: int | None) -> list[float]:
    def energy(axis: int, shift: float) -> float:
        position = setup.system.position.copy()
        position[atom, axis] += shift
        moved = dataclasses.replace(setup, system=setup.system.replace(position=position))
        return colmol.energy(moved, threads=threads).total

    return [(energy(axis, step / 2) - energy(axis, -step / 2)) / step for axis in range(3)]


def vibrate(call: Call) -> None:
    file = call.file()
    system = (setup := file.load()).system
    modes = colmol.normal_modes(setup, threads=call.threads)
    frequency, chosen = modes["frequency"].values, list[int]()
    _show_series("Eigenvalues of the Hessian Matrix :", modes["hessian_eigenvalue"].values, "")
    _show_series("Vibrational Frequencies (cm-1) :", frequency, "I")
    asks = not call.next_word
    while (asks or call.next_word) and (
        word := call.word("a mode to show, or A for all", "0")
    ) != "0":
        if word[0].upper() == "A":
            chosen += range(1, len(frequency) + 1)
            break
        if not (word.isdecimal() and 1 <= int(word) <= len(frequency)):
            raise InputError(f"vibrate: the modes run from 1 to {len(frequency)}, not '{word}'")
        chosen.append(int(word))
    for mode in chosen:
        move = modes["displacement"].values[mode - 1]
        echo(f"\n Vibrational Normal Mode{mode:6} with Frequency{frequency[mode - 1]:11.3f} cm-1")
        echo("\n     Atom     Delta X     Delta Y     Delta Z\n")
        echo("\n".join(f"{atom:9}{numbers(row, 12, 6)}" for atom, row in enumerate(move, 1)))
        target = call.new_file(file, f"{mode:03}")
        with new_file(target, False) as draft, draft.open("w", encoding="utf-8") as stream:
            for tenths in _SWING:
                position = system.position + tenths / 10 * move
                write_frame(stream, system.topology, position, system.cell, file.title)


def _show_series(title: str, values: Floats, negative: str) -> None:
    """With a mark for `negative` values, they are shown by their size."""
    cells = [
        f" {n:4} {abs(x) if negative else x:9.3f}{negative * bool(x < 0) or ' '}"
        for n, x in enumerate(values, 1)
    ]
    echo(f"\n {title}\n")
    echo("\n".join("".join(cells[k : k + 5]).rstrip() for k in range(0, len(cells), 5)))
