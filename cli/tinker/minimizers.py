"""`minimize`, `optimize`, `newton` and `xtalmin`."""

import dataclasses
import math
from pathlib import Path

from click import echo

import colmol
from colmol.cli.tinker.archive import Archive
from colmol.cli.tinker.atom_vectors import AtomVectors
from colmol.cli.tinker.call import Call
from colmol.cli.tinker.input_file import File
from colmol.engine.errors import SimulationError
from colmol.engine.forces.compilation import fixed_atoms
from colmol.engine.minimization.minimizer import Iteration, Observer
from colmol.io.files.output import check_file_output, new_file
from colmol.io.tinker.files.finding import free_version
from colmol.io.tinker.files.xyz import write_frame


def minimize(call: Call) -> None:
    _descend(call, call.file(), None, "LBFGS")


def optimize(call: Call) -> None:
    _descend(call, call.file(), "bfgs", "OCVM")


def newton(call: Call) -> None:
    """Tinker's variants of the method and of its preconditioner all end at the same minimum."""
    file, asks = call.file(), not call.next_word
    for question, letters in (("the method", "ANTD"), ("the preconditioner", "ANDBSI")):
        if asks or call.next_word[:1].isalpha():
            call.letter(question, letters)
    _descend(call, file, "truncated-newton", "TNCG")


def xtalmin(call: Call) -> None:
    _descend(call, call.file(), "abnr", "OCVM", over="cell", default=0.1)


def _descend(
    call: Call,
    file: File,
    method: str | None,
    label: str,
    over: str = "atoms",
    default: float = 0.01,
) -> None:
    target = call.real("the RMS gradient to reach", default) or default
    check_file_output(output := call.new_file(file, "xyz"), False)
    call.finish()
    setup, every = file.load(), file.keywords.count("printout", 1)
    archive = Archive(file, setup, moving=False)
    between_cycles = file.keywords.count("writeout", 1) if "save-cycle" in file.keywords else 0

    def save_cycle(number: int, system: colmol.System) -> None:
        if number and number % between_cycles == 0:
            _write(free_version(file.beside(f"{number:03}")), system, file)
            save_vectors(number, system)

    def save_vectors(number: int, system: colmol.System) -> None:
        if archive.kinds:
            result = colmol.energy(dataclasses.replace(setup, system=system), threads=call.threads)
            vectors = AtomVectors(system, setup.model, -result.gradient, result.induced_dipole)
            archive.save(vectors, number)

    def show(step: Iteration) -> None:
        if every and step.number % every == 0:
            values = (step.energy, step.rms_gradient, step.move)
            echo(f"{step.number:6}{''.join(map(file.number, values))}{step.evaluations:9}")

    if over == "cell":
        _show_cell("Initial", setup.system.cell, file)
    titles = "".join(f"{x:>{file.digits + 12}}" for x in ("F Value", "G RMS", "X Move"))
    echo(f"\n  Iter{titles}  FG Call\n")
    observer = Observer(show, save_cycle) if between_cycles else show
    end = colmol.minimize(
        setup,
        method=method,
        over=over,
        rms_gradient=target,
        threads=call.threads,
        callback=observer,
    )
    system = end.setup.system
    _write(output, system, file)
    if not between_cycles:
        save_vectors(end.iterations, system)
    outcome = "Normal Termination due to SmallGrad" if end.converged else "Incomplete Convergence"
    norm = end.rms_gradient * math.sqrt(system.n_atoms - len(fixed_atoms(setup.model)))
    echo(f"\n {label}  --  {outcome}\n")
    results = {
        "Function Value": end.energy,
        "RMS Gradient": end.rms_gradient,
        "Gradient Norm": norm,
    }
    for name, value in results.items():
        echo(f" {f'Final {name} :':24}{file.number(value)}")
    if over == "cell":
        _show_cell("Final", system.cell, file)
    if not end.converged:
        raise SimulationError(f"the minimiser did not converge; {output} holds its best structure")


def _write(target: Path, system: colmol.System, file: File) -> None:
    with new_file(target, False) as draft, draft.open("w", encoding="utf-8") as stream:
        write_frame(
            stream, system.topology, system.position, system.cell, file.title, file.digits + 2
        )


def _show_cell(when: str, cell: colmol.Cell, file: File) -> None:
    title, names = f"{when} Lattice Dimensions :", ("a", "b", "c", "Alpha", "Beta", "Gamma")
    echo()
    for name, value in zip(names, (*cell.lengths, *cell.angles), strict=True):
        echo(f" {title:32}{name:5}{file.number(value)}")
        title = ""
