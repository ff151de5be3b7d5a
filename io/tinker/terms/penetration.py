"""HIPPO's damping of induced dipoles, as far as a molecule's polarizability needs it."""

import numpy as np

from colmol.engine.properties.penetration import PenetratingDipoles
from colmol.engine.terms import ScaledPairs
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.terms.multipoles import polarization_method
from colmol.io.tinker.terms.nonbonded import read_scale
from colmol.io.tinker.terms.polarizabilities import is_polarizable, polarizabilities


def penetrating_dipoles(job: Assignment) -> PenetratingDipoles | None:
    """Return None unless all atoms have the usual form of penetration, and mutual dipoles."""
    keywords, records = job.keywords, job.records("chgpen")
    found = [records.first((atom_class,)) for atom_class in job.atom_class.tolist()]
    exponent = np.array([record.values[1] if record else 0.0 for record in found])
    form = keywords.last("penetration")
    usual = not records.by_atom and (form is None or form.option == "gordon1")
    if not (exponent.all() and usual and is_polarizable(job)):
        return None
    if polarization_method(keywords) != "mutual":
        return None
    pairs = [job.graph.separated(n_bonds) for n_bonds in range(1, 5)]
    scales = [read_scale(keywords, f"induce-1{n}-scale", 1.0) for n in range(2, 6)]
    return PenetratingDipoles(
        polarizability=job.shared(polarizabilities).polarizability,
        exponent=exponent,
        scaled=ScaledPairs(atoms=np.vstack(pairs), scale=np.repeat(scales, list(map(len, pairs)))),
    )
