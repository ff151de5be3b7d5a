"""The commands that give free energies."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from colmol.cli.commands import simulation
from colmol.cli.options import (
    ListCommand,
    frame_options,
    json_option,
    list_option,
    overwrite_option,
    plot_option,
    together,
)
from colmol.cli.outputs import check_outputs, save_outputs
from colmol.io.files.locations import locate

if TYPE_CHECKING:
    import xarray as xr

# What `windows` has in common with `run`, and takes from there.
_RUN_OPTIONS = {"file", "key", "frame", "dyn", "method", "dt", "ensemble", "temperature"}
_RUN_OPTIONS |= {"pressure", "integrator", "thermostat", "barostat", "pressure_coupling"}
_RUN_OPTIONS |= {"tau_temperature", "tau_pressure", "friction", "save_every", "report_every"}
_RUN_OPTIONS |= {"inner_steps", "constraints", "hydrogen_mass", "compressibility", "volume_move"}
_RUN_OPTIONS |= {"fast", "inner_dt", "middle_dt", "short_cutoff", "short_vdw_cutoff"}
_RUN_OPTIONS |= {"seed", "precision", "threads", "overwrite", "as_json"}
_TOTALS = {
    "free_energy": "free energy (BAR)",
    "forward_fep": "forward FEP",
    "backward_fep": "backward FEP",
    "enthalpy": "enthalpy (BAR)",
    "enthalpy_direct": "enthalpy (direct)",
    "entropy": "entropy",
}

_options = together(
    click.argument("stores", nargs=-1, required=True),
    click.option("-o", "--output", required=True, metavar="OUT", help="A .zarr or .csv name."),
    plot_option,
    overwrite_option,
)


@click.command()
@_options
def pmf(**options: Any) -> None:
    """The potential of mean force from one run with an umbrella, or from several.

    \b
    Example:
      colmol pmf umbrella.zarr -o pmf.csv --plot pmf.png
    """
    _write("pmf", **options)


@click.command()
@_options
def integrate_coupling(**options: Any) -> None:
    """The free energy along a coupling, from runs at several strengths.

    \b
    Example:
      colmol integrate-coupling weak.zarr half.zarr full.zarr -o free_energy.csv
    """
    _write("integrate_coupling", **options)


@click.command(cls=ListCommand)
@click.option("-o", "--output", required=True, metavar="FOLDER", help="It gets a store a window.")
@click.option("--ligand", metavar="ATOMS", help="Such as 'molecule 0'. Default: the key file's.")
@list_option("--ele", "LAMBDA", "Of the charges, in each window.", type=float)
@list_option("--vdw", "LAMBDA", "Of the soft cores, in each window.", type=float)
@click.option("--annihilate", is_flag=True, default=None, help="Soften pairs in the ligand too.")
@click.option("--steps", type=int, help="Of each window.  [default: 10000]")
@click.option("--discard", type=int, help="Of these, to settle in.  [default: a fifth]")
def windows(file: Path, output: str, dt: float | None, as_json: bool, **options: Any) -> None:
    """Decouple a ligand in a series of runs, and print the free energy of doing so.

    By default its charges go off first, then its van der Waals forces, under the Langevin
    thermostat. Give the same command again to go on after a stop, or with more --steps.

    \b
    Example:
      colmol windows solvated.xyz --ligand 'molecule 0' --ensemble npt --steps 50000 -o windows
    """
    import colmol

    setup = colmol.load(file, **{name: options.pop(name) for name in ("key", "frame", "dyn")})
    options |= {name: options[name] or None for name in ("ele", "vdw", "constraints")}
    dt = None if dt is None else dt / 1000
    found = colmol.run_windows(setup, output, dt=dt, progress=True, **options)
    _print(colmol.free_energy(found), as_json)


windows.params += [option for option in simulation.run.params if option.name in _RUN_OPTIONS]


@click.command()
@click.argument("sources", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUT", help="Also save the result: .zarr or .csv.")
@plot_option
@frame_options
@click.option("--pressure", type=float, help="In atm, for the pV of .bar files.  [default: 1]")
@overwrite_option
@json_option
def free_energy(
    sources: tuple[str, ...],
    output: str | None,
    plot: str | None,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """FEP and BAR estimates from a folder of windows, or from Tinker .bar files in order.

    \b
    Examples:
      colmol free-energy windows --plot free-energy.png
      colmol free-energy 0-1.bar 1-2.bar -o free-energy.csv
    """
    import colmol
    from colmol.analysis.free_energy.perturbation import WINDOWS_STORE

    check_outputs(output, plot, overwrite, *sources, str(locate(sources[0]) / WINDOWS_STORE))
    result = colmol.free_energy(sources, **options)
    save_outputs(result, output, plot, overwrite)
    _print(result, as_json)


def _print(result: "xr.Dataset", as_json: bool) -> None:
    if as_json:
        # What could not be estimated is NaN, for which JSON has no word.
        columns = {name: result[name].astype(object) for name in result.variables}
        values = {name: x.where(x.notnull(), None).values.tolist() for name, x in columns.items()}
        click.echo(json.dumps(values | {"units": "kcal/mol", **result.attrs}))
        return

    def shown(row: "xr.Dataset", name: str, digits: int = 4) -> str:
        return f"{float(row[name]):10.{digits}f} ± {float(row[f'{name}_error']):<8.{digits}f}"

    methods = ("free_energy", "forward_fep", "backward_fep")
    click.echo(f"pair{'BAR':>11}{'forward':>22}{'backward':>22}{'overlap':>19}")
    for pair in range(result.sizes["pair"]):
        row = result.isel(pair=pair)
        ends = (
            f"{x} {float(row[f'{x}_from']):g} → {float(row[f'{x}_to']):g}"
            for x in ("ele", "vdw")
            if f"{x}_to" in row and row[f"{x}_from"] != row[f"{x}_to"]
        )
        label = row["file"].item() if "file" in row else ", ".join(ends)
        estimates = " ".join(shown(row, name) for name in methods)
        click.echo(f"{pair:4} {estimates} {float(row['overlap']):7.3f}  {label}")
    click.echo(f"\nLast state minus first, at {result.attrs['temperature']:g} K:")
    for name, label in _TOTALS.items():
        total = shown(result, f"total_{name}", 6 if name == "entropy" else 4)
        click.echo(f"{label:18}{total} {result[name].attrs['units']}")


def _write(
    name: str, stores: tuple[str, ...], output: str, plot: str | None, overwrite: bool
) -> None:
    import colmol

    check_outputs(output, plot, overwrite, *stores)
    save_outputs(getattr(colmol, name)(stores), output, plot, overwrite)
    click.echo(f"Wrote {output} from {len(stores)} run{'s' * (len(stores) > 1)}")


COMMANDS = (pmf, integrate_coupling, windows, free_energy)
