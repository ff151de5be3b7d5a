"""The analyses of chains, networks and substructures."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from colmol.engine.errors import InputError
from colmol.engine.terms.coarse.chains import assemblies_of
from colmol.io.molsim.analyses.asking import Asking, Found

# By MOLSIM's label, in the order of the types: our quantity, and its default limits.
_Types = Mapping[str, tuple[str, tuple[float, float]]]
_LENGTH, _SHARE = (0.0, 100.0), (0.0, 1.0)
_OF_CHAINS: _Types = {
    "rbb": ("bond_length", (0.0, 12.0)),
    "ree": ("end_to_end", _LENGTH),
    "rg": ("gyration_radius", _LENGTH),
    "angle": ("angle", (0.0, 180.0)),
    "cos": ("cosine", (-1.0, 1.0)),
    "shape": ("shape_ratio", (0.0, 12.0)),
    "asph": ("anisotropy", _SHARE),
    "torp": ("toroidicity", _SHARE),
}
_OF_NETWORKS: _Types = {
    "rg": ("gyration_radius", _LENGTH),
    "asph": ("anisotropy", _SHARE),
    "alpha": ("ionization", _SHARE),
}
_AROUND_NETWORKS: _Types = {
    "rpart": ("number", _LENGTH),
    "rdens": ("density", _LENGTH),
    "rgchain": ("chain_radius", _LENGTH),
    "q": ("charge", _LENGTH),
    "qcum": ("cumulative_charge", _LENGTH),
    "alpha": ("ionization", _LENGTH),
    "rchain": ("chain_number", _LENGTH),
}
_OF_SUBSTRUCTURE: _Types = {
    "rg": ("gyration_radius", _LENGTH),
    "rden": ("density", _LENGTH),
    "rrden": ("reduced_density", _LENGTH),
    "chain_com": ("chain_number", _LENGTH),
    "chain_rg": ("chain_radius", _LENGTH),
    "z": ("charge", _LENGTH),
    "zcum": ("cumulative_charge", _LENGTH),
    "alpha": ("ionization", _SHARE),
    "a": ("ionization", _LENGTH),
}
_PURE = ("cos", "shape", "asph", "torp", "alpha")
_SIDES = {"-": "lower", "+": "upper", "-|+": "both"}
_MOST_BEAD_PARTNER_PAIRS = 100_000


def _wanted(
    asking: Asking, name: str, types: _Types, pure: tuple[str, ...] = _PURE
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give the label and the options of each type that is on. The `pure` ones have no unit."""
    group, scales = asking.source.group(name), asking.control.scales
    for number, (label, (quantity, limits)) in enumerate(types.items(), 1):
        unit = scales.length ** (2 if quantity.endswith("_squared") else 1)
        unit = scales.degrees if label == "angle" else 1.0 if label in pure else unit
        if binning := asking.binning(group, number, limits, unit):
            yield (
                label,
                {"quantity": quantity, "limits": list(binning.limits), "bins": binning.bins},
            )


def _require_chains(asking: Asking) -> None:
    if not any(len(chains.members) for chains in asking.particles.chain_types):
        raise InputError("there are no chains", asking.source.path)


def _chain_distributions(asking: Asking, name: str, prefix: str, each: bool) -> Found:
    _require_chains(asking)
    yield f"{prefix}_means", asking.request("polymer_sizes", each=each)
    for label, options in _wanted(asking, name, _OF_CHAINS):
        yield f"{prefix}_{label}", asking.request("polymer_distribution", each=each, **options)


def _in_the_laboratory(asking: Asking) -> Found:
    _require_chains(asking)
    halves = (asking.system.cell.lengths / (2 * asking.control.scales.length)).tolist()
    types = {f"com_{x}": (f"centre_{x}", (-y, y)) for x, y in zip("xyz", halves, strict=True)}
    types |= {f"rg_{x}": (f"gyration_radius_{x}_squared", _LENGTH) for x in ("z", "xy")}
    for label, options in _wanted(asking, "nmlChainTypeExtDF", types):
        options["mass_weighted"] = label.startswith("com")
        yield f"chain_types_{label}", asking.request("polymer_distribution", **options)


def _contacts(asking: Asking) -> Found:
    _require_chains(asking)
    group, particles = asking.source.group("nmlCBPC"), asking.particles
    number = group.integer("iptpart", lowest=1, highest=len(particles.counts))
    if not (partners := int(particles.counts[number - 1])):
        raise group.error("iptpart", f"there is no particle of type {number}")
    shapes = np.array([chains.members.shape for chains in particles.chain_types])
    pairs = int(shapes[:, 0].sum()) * int(shapes[:, 1].max()) * partners
    request = asking.request(
        "chain_contacts",
        around=asking.types([number]),
        distance=group.positive("rcontact") * asking.control.scales.length,
        each=True,
        each_partner=pairs <= _MOST_BEAD_PARTNER_PAIRS,
        beyond_half=True,
    )
    yield "chain_contacts", request


def _loops(asking: Asking) -> Found:
    _require_chains(asking)
    group = asking.source.group("nmlLoopTailTrain")
    group.choice("adscond%txobject", among=("plane_xy", "xy-plane"))
    side = _SIDES[group.choice("adscond%txsurface", among=_SIDES)]
    distance = group.positive("adscond%dist") * asking.control.scales.length
    yield "loops_tails_trains", asking.request("loops_tails_trains", distance=distance, side=side)


def _profile(asking: Asking, options: dict[str, Any]) -> dict[str, Any]:
    by_type = options["quantity"] in ("number", "density", "reduced_density")
    return options | {"groups": asking.types() if by_type else None, "beyond_half": True}


def _substructure(asking: Asking) -> Found:
    group, numbers = asking.source.group("nmlSubStructureDF"), len(asking.particles.counts)
    types = asking.types([k for k in range(1, numbers + 1) if group.flag("lptinsub", k)])
    if not types:
        raise group.error("lptinsub", "no particle belongs to the substructure")
    whole = {"substructure": " or ".join(types.values())}
    for label, options in _wanted(asking, "nmlSubStructureDF", _OF_SUBSTRUCTURE):
        if label in ("rg", "alpha"):
            analysis, more = "polymer_distribution", {"groups": whole, "mass_weighted": True}
        else:
            analysis, more = "polymer_profile", _profile(asking, options) | {"around": whole}
        yield f"substructure_{label}", asking.request(analysis, by="group", **options | more)


def _networks(asking: Asking) -> dict[str, str]:
    """Select an atom of each network, by the label of its type."""
    table = assemblies_of(asking.model)
    leaders, network = table.atoms[table.length.cumsum() - table.length], table.kind == "network"
    if not network.any():
        raise InputError("there are no networks", asking.source.path)
    return {
        label: "index " + " ".join(map(str, leaders[network & (table.label == label)]))
        for label in dict.fromkeys(table.label[network].tolist())
    }


def _network_distributions(asking: Asking) -> Found:
    common = {"groups": _networks(asking), "by": "assembly", "each": True, "mass_weighted": True}
    yield "networks_means", asking.request("polymer_sizes", **common)
    for label, options in _wanted(asking, "nmlNetworkDF", _OF_NETWORKS):
        yield f"networks_{label}", asking.request("polymer_distribution", **common, **options)


def _network_profiles(asking: Asking) -> Found:
    common = {"around": _networks(asking), "each": True}
    for label, options in _wanted(asking, "nmlNetworkRadialDF", _AROUND_NETWORKS, pure=()):
        request = asking.request("polymer_profile", **common, **_profile(asking, options))
        yield f"networks_radial_{label}", request


READERS: dict[str, Callable[[Asking], Found]] = {
    "lchaindf": lambda asking: _chain_distributions(asking, "nmlChainDF", "chains", True),
    "lchaintypedf": lambda asking: _chain_distributions(
        asking, "nmlChainTypeDF", "chain_types", False
    ),
    "lchaintypeextdf": _in_the_laboratory,
    "lcbpc": _contacts,
    "lltt": _loops,
    "lsubstructuredf": _substructure,
    "lnetworkdf": _network_distributions,
    "lnetworkradialdf": _network_profiles,
}
