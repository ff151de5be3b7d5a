"""The analyses of pairs and triplets that an input asks for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from colmol.engine.requests import Sampled
from colmol.io.molsim.analyses import pair_distributions
from colmol.io.molsim.analyses.asking import Asking, Found
from colmol.io.molsim.analyses.pair_distributions import USUAL_RANGE, one_type, within_rmax
from colmol.io.molsim.namelist.groups import Group

_ANGLES = (
    "axis_axis axis_line line_axis bond_line line_bond hydrogen_bond triplet dipole_dipole "
    "dipole_line line_dipole"
)
_RADIAL_ANGLES = {"theta1": "axis_line", "theta2": "line_axis", "psi": "axis_axis"}
_CONDITIONS = 5


def _request(asking: Asking, analysis: str, **options: Any) -> Sampled:
    groups, around = dict(asking.groups("field")), dict(asking.groups("ref"))
    return asking.request(
        analysis, groups=groups, around=around, by="body", beyond_half=True, **options
    )


def _conditional(asking: Asking) -> Found:
    group = asking.source.group("nmlRDFCond")
    binnings = {k: within_rmax(asking, group, k + 1) for k in range(_CONDITIONS)}
    together = len(set(binnings.values())) == 1
    for k, binning in binnings.items():
        if binning is None or (together and k):
            continue
        cosines = [-1.0, 1.0] if together else [2 * x / _CONDITIONS - 1 for x in (k, k + 1)]
        yield (
            "rdf_conditional" + ("" if together else f"_{k + 1}"),
            _request(
                asking,
                "pair_angles",
                quantity="axis_line",
                cosines=cosines,
                angle_bins=_CONDITIONS if together else 1,
                **binning._asdict(),
            ),
        )


def _triplets(asking: Asking) -> Found:
    group, length = asking.source.group("nmlG3Dist"), asking.control.scales.length
    (first,), (second,), (third,) = (one_type(asking, group, f"ipt{k}").values() for k in "123")
    yield (
        "triplet_correlation",
        asking.request(
            "triplet_correlation",
            first=first,
            second=second,
            third=third,
            by="body",
            pair_limits=[group.real(x) * length for x in ("slow", "supp")],
            pair_bins=group.integer("snbin", lowest=1),
            limits=[group.real(x) * length for x in ("tlow", "tupp")],
            bins=group.integer("tnbin", lowest=1),
            cosines=[group.real(x) for x in ("alow", "aupp")],
            angle_bins=group.integer("anbin", lowest=1),
            beyond_half=True,
        ),
    )


def _angles(asking: Asking) -> Found:
    group, length = asking.source.group("nmlAngDF"), asking.control.scales.length
    limits = [group.real("rmin", default=0.0) * length, group.real("rmax", default=10.0) * length]
    for number, quantity in enumerate(_ANGLES.split(), 1):
        if binning := asking.binning(group, number, (-1.0, 1.0)):
            angles = {"cosines": binning.limits, "angle_bins": binning.bins}
            yield (
                f"angle_{quantity}",
                _request(asking, "pair_angles", quantity=quantity, limits=limits, **angles),
            )


def _radial_angles(asking: Asking) -> Found:
    group, length = asking.source.group("nmlRadAngDF"), asking.control.scales.length
    if (binning := asking.binning(group, 1, USUAL_RANGE, length)) is None:
        return
    polar = group.choice("txCoordSys", among=("polar", "cart"), default="polar") == "polar"
    angle = group.choice("txAngle", among=_RADIAL_ANGLES, default="theta1")
    end, unit = (1.0, 1.0) if polar else (USUAL_RANGE[1], length)
    ends = [
        group.real(f"vtype%{x}2", 1, default=y) * unit for x, y in (("min", -end), ("max", end))
    ]
    yield (
        "radial_angular",
        _request(
            asking,
            "pair_angles",
            quantity=_RADIAL_ANGLES[angle],
            angle_bins=group.integer("vtype%nbin2", 1, default=100, lowest=1),
            **{"cosines" if polar else "heights": ends},
            **binning._asdict(),
        ),
    )


def _kirkwood(asking: Asking) -> Found:
    if binning := within_rmax(asking, asking.source.group("nmlKirkwoodgk"), 1):
        request = _request(asking, "kirkwood_factor", quantity="axis", **binning._asdict())
        yield "kirkwood_factor", request


def _polarization(asking: Asking) -> Found:
    group, length = asking.source.group("nmlOriPolDF"), asking.control.scales.length
    radii = [x * length for x in _listed(group, "nrad", "radius", (20.0, 20.0), 20.0)]
    for number, (name, quantity, low) in enumerate(
        (
            ("total", "total", 0.0),
            ("parallel", "parallel", -10.0),
            ("perpendicular", "perpendicular", 0.0),
            ("perpendicular_by_parallel", "parallel", 0.0),
        ),
        1,
    ):
        scaled = group.flag("lnorm") or group.flag("vtype%lnorm", number)
        if binning := asking.binning(group, number, (low, 10.0), length**-1.5 if scaled else 1.0):
            options = {"radii": radii, "quantity": quantity, "scaled": scaled, **binning._asdict()}
            yield (
                f"orientation_polarization_{name}",
                _request(asking, "orientation_polarization", **options),
            )


def _counts(asking: Asking) -> Found:
    group, scales = asking.source.group("nmlNNHB"), asking.control.scales
    most = group.integer("nnnhb", default=10, lowest=1)
    count = partial(_request, asking, "neighbour_counts", most=most)
    if radii := _listed(group, "nthnn", "thnn", (3.3, 3.5)):
        yield "neighbour_counts", count(radii=[x * scales.length for x in radii])
    if energies := _listed(group, "nthhb", "thhb", (-10.0, -16.0)):
        reach = group.positive("rmax", default=3.5) * scales.length
        yield "hydrogen_bonds", count(radii=[reach], energies=[x * scales.energy for x in energies])


def _nearest(asking: Asking) -> Found:
    group = asking.source.group("nmlNNDF")
    if binning := asking.binning(group, 1, USUAL_RANGE, asking.control.scales.length):
        yield "nearest_neighbours", _request(asking, "nearest_neighbours", **binning._asdict())


def _listed(
    group: Group, count: str, name: str, usual: Sequence[float], further: float | None = None
) -> list[float]:
    return [
        group.real(name, k + 1, default=usual[k] if k < len(usual) else further)
        for k in range(group.integer(count, default=len(usual), lowest=0, highest=1000))
    ]


READERS: dict[str, Callable[[Asking], Found]] = {
    "dist5": pair_distributions.of_particles,
    "dist6": pair_distributions.of_atoms,
    "lrdf": pair_distributions.of_groups,
    "lrdfchain": pair_distributions.of_chains,
    "lrdfsph": partial(pair_distributions.on_sphere, "nmlRDFSph"),
    "lrcnsph": partial(pair_distributions.on_sphere, "nmlRCNSph"),
    "lrdfcond": _conditional,
    "lg3": _triplets,
    "langdf": _angles,
    "lradangdf": _radial_angles,
    "lkirkwoodgk": _kirkwood,
    "loripoldf": _polarization,
    "lnnhb": _counts,
    "lnndf": _nearest,
}
