"""The commands on one structure: `energy`, `minimize` and `vibrate`."""

import json
from pathlib import Path
from typing import Any

import click

import colmol
from colmol.cli.options import (
    PATH,
    PRECISIONS,
    input_options,
    json_option,
    overwrite_option,
    threads_option,
)
from colmol.engine.errors import InputError, SimulationError


@click.command()
@input_options
@click.option("--gradient", is_flag=True, help="Also the gradient and, with a cell, the virial.")
@click.option("--by-atom", is_flag=True, help="Also each atom's share of the energy.")
@click.option("--precision", type=PRECISIONS, default="double", show_default=True)
@threads_option
@json_option
def energy(
    file: Path, key: Path | None, frame: int | None, gradient: bool, as_json: bool, **options: Any
) -> None:
    """Print the energy of FILE by term, in kcal/mol.

    Example: colmol energy protein.xyz --gradient --json
    """
    result = colmol.energy(colmol.load(file, key=key, frame=frame), **options)
    report: dict[str, Any] = {"total": result.total, "terms": result.terms, "units": "kcal/mol"}
    if gradient:
        report["gradient"] = result.gradient.tolist()
    if gradient and result.virial is not None:
        report["virial"] = result.virial.tolist()
    if result.by_atom is not None:
        report["by_atom"] = {name: shares.tolist() for name, shares in result.by_atom.items()}
    if as_json:
        click.echo(json.dumps(report))
        return
    for name, value in [*result.terms.items(), ("total", result.total)]:
        click.echo(f"{name:20} {value:20.8f} kcal/mol")
    _table("gradient by atom, kcal/(mol Å)", report.get("gradient"))
    _table("virial, kcal/mol", report.get("virial"))
    if result.by_atom:
        rows = list(zip(*result.by_atom.values(), strict=True))
        _table(f"energy by atom, kcal/mol: {', '.join(result.by_atom)}", rows)


@click.command()
@input_options
@click.option("-o", "--output", type=PATH, required=True, help="A .xyz, .int, .frac or .zarr.")
@click.option("--method", help="sd, cg, lbfgs (the default), bfgs, truncated-newton, newton, abnr.")
@click.option("--over", default="atoms", help="atoms (the default), torsions, rigid-bodies, cell.")
@click.option("--rms-gradient", default=0.01, show_default=True, help="In kcal/(mol Å).")
@click.option("--max-iterations", type=int)
@click.option("--fixed", multiple=True, metavar="ATOMS", help="Numbered from 1, as in 1-60,75.")
@click.option("--body", multiple=True, metavar="ATOMS", help="A rigid body; give one for each.")
@click.option("--max-step", type=float, help="The furthest that an atom moves in a step, in Å.")
@click.option("--memory", type=int, help="The number of steps that lbfgs or abnr keeps.")
@threads_option
@overwrite_option
@json_option
def minimize(
    file: Path,
    key: Path | None,
    frame: int | None,
    output: Path,
    fixed: tuple[str, ...],
    body: tuple[str, ...],
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Relax FILE to the nearest minimum of its energy.

    If it does not converge, the best structure is still written, and the exit status is 1.

    Example: colmol minimize protein.xyz --rms-gradient 0.1 -o relaxed.xyz
    """
    from colmol.files import check_target
    from colmol.io.text.atom_ranges import parse_ranges

    check_target(output, overwrite)
    setup = colmol.load(file, key=key, frame=frame)
    check_target(output, overwrite, setup.system.cell)
    if fixed:
        options["fixed"] = parse_ranges("--fixed", ",".join(fixed), setup.system.n_atoms)
    if body:
        options["bodies"] = [parse_ranges("--body", text, setup.system.n_atoms) for text in body]
    minimum = colmol.minimize(setup, progress=True, **options)
    colmol.save(minimum.setup, output, overwrite=overwrite)
    report = {name: value for name, value in vars(minimum).items() if name != "setup"}
    unit = {"torsions": "kcal/(mol rad)", "rigid-bodies": "kcal/(mol Å) and kcal/(mol rad)"}
    text = (
        f"{output}: {minimum.energy:.6f} kcal/mol and an RMS gradient of "
        f"{minimum.rms_gradient:.3g} {unit.get(options['over'], 'kcal/(mol Å)')}, "
        f"after {minimum.iterations} iterations"
    )
    if options["over"] == "cell":
        cell = minimum.setup.system.cell
        report["cell"] = [*cell.lengths.tolist(), *cell.angles.tolist()]
        text += "\ncell, in Å and degrees:" + "".join(f" {x:.6f}" for x in report["cell"])
    click.echo(json.dumps(report | {"units": "kcal/mol"}) if as_json else text)
    if not minimum.converged:
        raise SimulationError(f"the minimiser did not converge; {output} holds its best structure")


@click.command()
@input_options
@click.option("-o", "--output", type=PATH, help="A .zarr store for the modes themselves.")
@click.option("--count", type=int, help="Only so many of the lowest, without the full Hessian.")
@threads_option
@overwrite_option
@json_option
def vibrate(
    file: Path,
    key: Path | None,
    frame: int | None,
    output: Path | None,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Print the harmonic frequencies of FILE in 1/cm; imaginary ones are negative.

    Example: colmol vibrate relaxed.xyz --count 10 -o modes.zarr
    """
    from colmol.io.store.results import check_result_output

    if output is not None:
        if output.suffix.lower() != ".zarr":
            raise InputError("the name of the store must end in .zarr", output)
        check_result_output(output, overwrite)
    modes = colmol.normal_modes(colmol.load(file, key=key, frame=frame), progress=True, **options)
    if output is not None:
        colmol.save(modes, output, overwrite=overwrite)
    if not as_json:
        rows = zip(modes["frequency"].values, modes["reduced_mass"].values, strict=True)
        click.echo(f"{'mode':>8}{'frequency, 1/cm':>18}{'reduced mass, Da':>18}")
        click.echo("\n".join(f"{n:8}{x:18.3f}{mass:18.4f}" for n, (x, mass) in enumerate(rows, 1)))
        return
    report = {name: modes.attrs[name] for name in ("energy", "rms_gradient")}
    units = {"energy": "kcal/mol", "rms_gradient": "kcal/mol/Å"}
    listed = {"frequencies": "frequency", "hessian_eigenvalues": "hessian_eigenvalue"}
    for label, name in listed.items():
        if name in modes:
            report[label], units[label] = modes[name].values.tolist(), modes[name].attrs["units"]
    click.echo(json.dumps(report | {"units": units}))


def _table(title: str, rows: list[Any] | None) -> None:
    if rows is not None:
        lines = (f"{n:8}" + "".join(f"{x:18.8f}" for x in row) for n, row in enumerate(rows, 1))
        click.echo("\n".join(["", title, *lines]))


COMMANDS = (energy, minimize, vibrate)
