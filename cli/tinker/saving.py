"""What `dynamic` and `anneal` write and print at each save."""

import numpy as np
from click import echo

from colmol.cli.tinker.archive import Archive
from colmol.cli.tinker.atom_vectors import AtomVectors
from colmol.cli.tinker.call import numbers
from colmol.cli.tinker.input_file import File
from colmol.engine.base import units
from colmol.io.files.output import new_file
from colmol.io.tinker.files.dyn import GroupMotion, Restart, write_dyn
from colmol.io.tinker.selection import rigid_groups
from colmol.runs.md_run import DynamicsRun
from colmol.runs.method import Series


class Saver:
    """With `nodyn`, the restart file of the last save waits for `close`."""

    def __init__(self, file: File, run: DynamicsRun) -> None:
        self._file, self._run, setup = file, run, run.setup
        self._archive = Archive(file, setup, moving=True)
        rigid = setup.settings.get("integrator") == "rigidbody"
        self._groups = rigid_groups(setup.system, file.keywords) if rigid else None
        self._unwritten: Restart | None = None
        if "save-usystem" in file.keywords:
            file.keywords.warn_of_excluded_moments()

    def save(self, sample: Series) -> None:
        keywords, run, system = self._file.keywords, self._run, self._run.system
        if "unwrap-coords" not in keywords:
            shift = system.cell.lattice_points(system.molecule_images())
            system = system.replace(position=system.position - shift)
        induced = run.frame(also=["induced_dipole"]).get("induced_dipole")
        induced = None if induced is None else np.asarray(induced, float)
        vectors = AtomVectors(system, run.setup.model, run.force, induced)
        written = self._archive.save(vectors)
        self._unwritten = self._restart(vectors)
        if "nodyn" not in keywords:
            self.close()
        echo(f"\n Instantaneous Values for Frame Saved at{run.step:10} Dynamics Steps\n")
        echo(f" Current Time        {sample['time'][0]:15.4f} Picosecond")
        for kind in ("potential", "kinetic"):
            echo(f" {f'Current {kind.title()}':20}{sample[f'{kind}_energy'][0]:15.4f} Kcal/mole")
        if system.cell.periodic:
            echo(f" Lattice Lengths      {numbers(system.cell.lengths, 14, 6)}")
            echo(f" Lattice Angles       {numbers(system.cell.angles, 14, 6)}")
        if "save-usystem" in keywords:
            vectors.show_dipoles()
        if "save-vsystem" in keywords:
            vectors.show_velocities()
        echo(f" Frame Number        {self._archive.n_frames:15}")
        for label, path in written.items():
            echo(f" {label:28}{path}")

    def close(self) -> None:
        if self._unwritten is not None:
            with (
                new_file(self._file.in_use("dyn"), True) as draft,
                draft.open("w", encoding="utf-8") as stream,
            ):
                write_dyn(stream, self._unwritten)
        self._unwritten = None

    def _restart(self, vectors: AtomVectors) -> Restart:
        system, mass, title = vectors.system, vectors.system.topology.mass, self._file.title
        assert system.velocity is not None
        if self._groups is not None:
            motion = GroupMotion.of(self._groups, mass, system.position, system.velocity)
            return Restart(system.position, motion, system.cell, title=title)
        inertia = np.where(mass > 0, mass, np.inf)[:, None]
        acceleration = vectors.force * units.KINETIC_PER_KCAL / inertia
        return Restart(
            system.position, system.velocity, system.cell, acceleration, acceleration, title
        )
