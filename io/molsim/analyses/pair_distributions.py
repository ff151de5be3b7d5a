"""The radial distribution functions of an input."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from colmol.engine.requests import Sampled
from colmol.io.molsim.analyses.asking import Asking, Binning, Found
from colmol.io.molsim.namelist.groups import Group

USUAL_RANGE = (0.0, 10.0)
_LEAST_MASS = 1e-4


def of_particles(asking: Asking) -> Found:
    yield from _of_dist(asking, 5, "rdf_particles", groups=asking.types(), by="body")


def of_atoms(asking: Asking) -> Found:
    least = asking.source.group("nmlDist").real("maslim", default=_LEAST_MASS)
    yield from _of_dist(asking, 6, "rdf_atoms", groups=_atoms(asking, asking.types(), least))


def of_groups(asking: Asking) -> Found:
    group, length = asking.source.group("nmlRDF"), asking.control.scales.length
    _check_function(group)
    flat = group.integer("ndim", default=3, lowest=2, highest=3) == 2
    space = "xyz" if not flat else "xy_halves" if group.flag("l2dtwo") else "xy"
    cutoff = group.positive("rmax", default=10.0) * length
    centres, others = asking.groups("ref"), asking.groups("field")
    for number, (name, around_by, by) in enumerate(
        (("centres", "body", "body"), ("centre_atom", "body", "atom"), ("atoms", "atom", "atom")), 1
    ):
        if (binning := asking.binning(group, number, USUAL_RANGE, length)) is None:
            continue
        if (number,) not in group.given("vtype%nbin"):
            binning = binning._replace(bins=group.integer("nbin", default=100, lowest=1))
        request = partial(_request, asking, binning, by=by, around_by=around_by, space=space)
        yield (
            f"rdf_group_{name}",
            request(
                groups=dict(others) if by == "body" else _atoms(asking, others),
                around=dict(centres) if around_by == "body" else _atoms(asking, centres),
                body_cutoff=cutoff,
            ),
        )


def of_chains(asking: Asking) -> Found:
    group = asking.source.group("nmlRDFChain")
    _check_function(group)
    if binning := within_rmax(asking, group, 1):
        yield "rdf_chains", _request(asking, binning, by="chain")


def on_sphere(name: str, asking: Asking) -> Found:
    group = asking.source.group(name)
    _check_function(group)
    particle = group.integer("ipsph", lowest=1, highest=len(asking.particles.kind))
    around, groups = (
        one_type(asking, group, f"{x}ptrcnsph" if group.given(f"{x}ptrcnsph") else f"{x}ptrdfsph")
        for x in "ij"
    )
    yield (
        "rdf_sphere" if name == "nmlRDFSph" else "rcn_sphere",
        asking.request(
            "sphere_distribution",
            groups=groups,
            around=around,
            by="body",
            centre=f"index {asking.particles.leader[particle - 1]}",
            bins=group.integer("nbin", default=100, lowest=1),
        ),
    )


def one_type(asking: Asking, group: Group, name: str) -> dict[str, str]:
    number = group.integer(name, lowest=1, highest=len(asking.particles.counts))
    if not (found := asking.types([number])):
        raise group.error(name, "there is no particle of this type")
    return found


def within_rmax(asking: Asking, group: Group, number: int) -> Binning | None:
    """Return the bins of `vtype(number)` that `rmax` leaves whole, since the others lack pairs."""
    length = asking.control.scales.length
    if (binning := asking.binning(group, number, USUAL_RANGE, length)) is None:
        return None
    (low, high), reach = binning.limits, group.positive("rmax", default=10.0) * length
    if not low < high or reach >= high:
        return binning
    width = (high - low) / binning.bins
    if (bins := int((reach - low) / width + 1e-9)) < 1:
        raise group.error("rmax", "it ends before the first bin does")
    return Binning((low, low + bins * width), bins)


def _of_dist(asking: Asking, number: int, label: str, **items: Any) -> Found:
    group, length = asking.source.group("nmlDist"), asking.control.scales.length
    binning = asking.binning(group, number, USUAL_RANGE, length)
    assert binning is not None
    shapes = asking.particles.shapes
    arms = 2 * max(float(np.linalg.norm(x.offset, axis=1).max(initial=0)) for x in shapes)
    cutoff = group.real("rcutdist", default=0.0, lowest=0) * length
    if not cutoff:
        chosen = (
            getattr(x, "cutoff", 0.0) for x in asking.model.terms if getattr(x, "ewald", None)
        )
        given = asking.source.potential.real("rcut", default=0.0) * length
        # Without a cut-off, all pairs count.
        cutoff = (next(chosen, given) or binning.limits[1]) + arms
    yield label, _request(asking, binning, body_cutoff=cutoff, **items)


def _request(asking: Asking, binning: Binning, **options: Any) -> Sampled:
    return asking.request(
        "pair_distribution",
        limits=list(binning.limits),
        bins=binning.bins,
        exclude_same="body",
        every_pair=True,
        beyond_half=True,
        **options,
    )


def _atoms(asking: Asking, groups: Mapping[str, str], least: float = -1.0) -> dict[str, str]:
    """The types of atom in the particles of some groups, if they are heavier than `least`."""
    types, particle = asking.particles.atom_types, asking.source.particle
    numbers = range(1, len(asking.particles.counts) + 1)
    owners = [k for k in numbers if asking.types([k]).keys() & groups.keys()] or numbers
    occurring = set(asking.particles.sites.kind.tolist())
    return asking.atom_types(
        [
            k + 1
            for k in range(types.n_given)
            if k in occurring
            and types.particle_type[k] + 1 in owners
            and particle.real("massat", k + 1, default=0.0) > least
        ]
    )


def _check_function(group: Group) -> None:
    """A result holds both g and the running coordination number."""
    group.choice("func", among=("rdf", "rcn"), default="rdf")
