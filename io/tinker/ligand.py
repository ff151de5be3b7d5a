"""The keywords that decouple a ligand."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.editing.alchemy import decoupled
from colmol.engine.simulation_setup import Setup
from colmol.engine.terms.nonbonded.pair_term import pair_keys
from colmol.io.tinker.assignment import Assignment


def with_ligand(setup: Setup, job: Assignment) -> Setup:
    keywords = job.keywords
    for line in keywords.lines("chg-lambda", "dpl-lambda", "mpole-lambda", "polar-lambda"):
        line.warn(f"as in Tinker 26, '{line.keyword}' scales nothing")
    if "ligand" not in keywords:
        for keyword in ("ele-lambda", "vdw-lambda", "tors-lambda"):
            if keywords.real(keyword, 1.0) != 1:
                keywords.lines(keyword)[-1].warn(f"without 'ligand', '{keyword}' scales nothing")
        return setup
    if keywords.real("lambda", 1.0) != 1:
        keywords.lines("lambda")[-1].warn("as in Tinker 26, 'lambda' scales nothing")
    if lambda_of(job, "tors") != 1 and "rotatable-bond" not in keywords:
        cause = "without 'rotatable-bond', 'tors-lambda' scales nothing"
        keywords.lines("tors-lambda")[-1].warn(cause)
    vdw, ele = lambda_of(job, "vdw"), lambda_of(job, "ele")
    return decoupled(setup, _ligand(job), vdw, ele, "vdw-annihilate" in keywords)


def lambda_of(job: Assignment, kind: str) -> float:
    """Return the value of `<kind>-lambda`; it is 1 where there is no ligand."""
    value = job.keywords.real(f"{kind}-lambda", 1.0) if "ligand" in job.keywords else 1.0
    if not 0 <= value <= 1:
        raise job.keywords.lines(f"{kind}-lambda")[-1].error(f"{value:g} must be from 0 to 1")
    return value


def torsion_scales(job: Assignment, atoms: Integers) -> Floats:
    """Return `tors-lambda` for the torsions within the ligand about a rotatable bond, else 1."""
    scales = np.ones(len(atoms))
    if (strength := lambda_of(job, "tors")) == 1:
        return scales
    inside, axes = _ligand(job)[atoms].all(axis=1), pair_keys(atoms[:, 1:3])
    for line in job.keywords.lines("rotatable-bond"):
        for skip in range(0, max(len(line.fields), 1), 2):
            bond = np.array([line.atoms(2, job.system.n_atoms, skip)], np.int32)
            if not (about := inside & (axes == pair_keys(bond))).any():
                ends = "-".join(map(str, bond[0] + 1))
                line.warn(f"no torsion within the ligand turns about the bond {ends}")
            scales[about] = strength
    return scales


def _ligand(job: Assignment) -> Flags:
    ligand = np.zeros(job.system.n_atoms, bool)
    for line in job.keywords.lines("ligand"):
        ligand[line.atom_list(len(ligand))] = True
    return ligand
