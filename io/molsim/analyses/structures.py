"""Structure factors, clusters, complexes and surfaces."""

import math
from typing import Any

from colmol.io.molsim.analyses.asking import Asking, Found

_MOST_SHELLS = 100


def structure_factors(asking: Asking) -> Found:
    group, cell = asking.source.group("nmlSF"), asking.system.cell
    bins, unit = group.integer("nbin", default=100, lowest=1), asking.control.scales.length
    options: dict[str, Any] = {"waves": "debye"}
    if cell.periodic_axes.any():
        dimensions = group.integer("ndim", default=3, lowest=2, highest=3)
        options = {"waves": "axes", "dimensions": dimensions}
    elif group.choice("txkscale", among=("lin", "log"), default="lin") == "log":
        ends = (("logklow", -4.0), ("logkupp", 1.0))
        powers = (group.real(name, default=x, lowest=-30, highest=30) for name, x in ends)
        options |= {"limits": [10**power / unit for power in powers], "logarithmic": True}
    else:
        radius = float(cell.box[0, 0]) / 2 / unit
        usual = 2 * math.pi / (10 * radius) if cell.shape == "sphere" else 0.01
        lowest = group.positive("klow", default=usual) / unit
        options["limits"] = [lowest, lowest * max(bins, 2)]
    if group.flag("lsi"):
        options["shells"] = _shells(asking)
    options |= {"groups": asking.types(), "by": "body", "bins": bins}
    yield "structure_factor", asking.request("structure_factor", **options)


def _shells(asking: Asking) -> list[str]:
    """The first extent of the arrays is the largest number of shells."""
    numbers, unit = range(1, len(asking.particles.labels) + 1), asking.control.scales.length
    group = asking.source.group("nmlScatIntens", rows=_MOST_SHELLS)
    counts = [
        group.integer("nshell", k, default=1, lowest=0, highest=_MOST_SHELLS) for k in numbers
    ]
    group, shells = asking.source.group("nmlScatIntens", rows=max(*counts, 1)), []
    for number, count in zip(numbers, counts, strict=True):
        hard = float(asking.particles.radius[number - 1]) / unit
        for label in asking.types([number]):
            for k in range(1, count + 1):
                radius = group.real("rshell", k, number, default=hard if k == 1 else None, lowest=0)
                contrast = group.real("cshell", k, number, default=1.0)
                shells.append(f"{label}:{radius * unit}:{contrast}")
    return shells


def clusters(asking: Asking) -> Found:
    group = asking.source.group("nmlCluster")
    kind = group.choice("txobj", among=("particle", "chain", "chaincom"), default="particle")
    group.choice("txweight", among=("mass", "number"), default="mass")
    chains = {x.number: x for x in asking.particles.chain_types if x.members.size}
    highest = len(asking.particles.labels) if kind == "particle" else max(chains, default=0)
    count = group.integer("nobjt", default=1, lowest=1, highest=max(highest, 1))
    numbers = [group.integer("iobjt", k + 1, lowest=1, highest=highest) for k in range(count)]
    if kind == "particle":
        groups = asking.types(numbers)
    else:
        groups = {}
        for chain in (chains[number] for number in numbers if number in chains):
            label = chain.label if chain.label not in groups else f"{chain.label}_{chain.number}"
            heads = asking.particles.leader[chain.members[:, 0]]
            groups[label] = "index " + " ".join(map(str, heads.tolist()))
    request = asking.request(
        "cluster_sizes",
        groups=groups,
        distance=group.positive("rcluster") * asking.control.scales.length,
        by="body" if kind == "particle" else "chain",
        between="atoms" if kind == "chain" else "centres",
        composition=group.flag("l2d"),
    )
    yield "clusters", request


def complexes(asking: Asking) -> Found:
    if not asking.source.system.text("txuser", default="").lower().startswith("comp"):
        static = asking.source.group("nmlStatic")
        raise static.error("lstaticuser", "of MOLSIM's user code there is only txuser = 'comp'")
    group, types = asking.source.group("nmlComplexation"), asking.types()
    distance = group.positive("rcut_complexation") * asking.control.scales.length
    common = {"groups": types, "by": "body", "distance": distance}
    options: dict[str, Any] = {"segments": group.flag("lSegmentComplex")}
    if group.flag("lComplexDist"):
        binning = asking.binning(asking.source.group("nmlComplexDist"), 1, (-0.005, 1.005))
        options |= binning._asdict() if binning else {}
    if any(map(group.flag, ("lComplexFraction", "lComplexDist", "lSegmentComplex"))):
        yield "complexation", asking.request("complexation", **common, **options)
    if group.flag("lClusterDF"):
        yield "complexes", asking.request("cluster_sizes", **common, composition=len(types) == 2)


def surface(asking: Asking) -> Found:
    group, unit = asking.source.group("nmlSurfaceArea"), asking.control.scales.length
    number = group.integer("ipt", lowest=1, highest=len(asking.particles.labels))
    types, groups, radii = asking.particles.atom_types, {}, {}
    for kind in range(1, types.n_given + 1):
        if types.particle_type[kind - 1] == number - 1:
            for label, selection in asking.atom_types([kind]).items():
                groups[label] = selection
                radii[selection] = group.real("wradat", kind, default=0.0, lowest=0) * unit
    if not groups:
        raise group.error("ipt", "there is no particle of this type")
    probe = group.real("rprobe", default=1.7, lowest=0) * unit
    options = {"groups": groups, "radii": radii, "probe": probe, "select": " or ".join(radii)}
    yield "surface_area", asking.request("surface_area", **options)
