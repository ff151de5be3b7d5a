"""The distributions of energies, Widom's insertions and mean forces."""

from collections.abc import Callable
from functools import partial
from typing import Any

from colmol.io.molsim.analyses.asking import Asking, Binning, Found

_OF_DIST = {1: "total", 2: "partial", 3: "binding", 4: "pair"}


def _distribution(
    asking: Asking, label: str, quantity: str, binning: Binning | None, **more: Any
) -> Found:
    if binning is not None:
        options = {"quantity": quantity, "real_space": True, **binning._asdict(), **more}
        yield label, asking.request("energy_distribution", **options)


def _of_dist(number: int, asking: Asking) -> Found:
    group, scales, quantity = (
        asking.source.group("nmlDist"),
        asking.control.scales,
        _OF_DIST[number],
    )
    binning = asking.binning(group, number, (-150.0, 150.0), scales.energy)
    options: dict[str, Any] = {"around": asking.types(), "groups": asking.types()}
    if quantity == "pair" and group.given("rcutdist"):
        options["r_max"] = group.positive("rcutdist") * scales.length
    yield from _distribution(asking, f"{quantity}_energy", quantity, binning, **options)


def _of_groups(asking: Asking) -> Found:
    group, scales = asking.source.group("nmlEnergyDF"), asking.control.scales
    around, field = asking.groups("ref"), asking.groups("field")
    reach = {"r_max": group.positive("rmax") * scales.length} if group.given("rmax") else {}
    for number, label, quantity, lowest, options in (
        (1, "binding_energy_with_all", "binding", -150.0, {"groups": {"all": "all"}}),
        (2, "binding_energy_of_groups", "binding", -150.0, {"groups": field}),
        (3, "pair_energy_of_groups", "pair", -25.0, {"groups": field, **reach}),
    ):
        binning = asking.binning(group, number, (lowest, 0.0), scales.energy)
        yield from _distribution(asking, label, quantity, binning, around=around, **options)


def _insertions(name: str, asking: Asking) -> Found:
    group, charging = asking.source.group(name), name == "nmlWidom2"
    for number in range(1, group.integer("nset", default=1, lowest=1, highest=1000) + 1):
        places = (
            [(number,)]
            if charging
            else [
                (k + 1, number)
                for k in range(group.integer("nptset", number, lowest=1, highest=1000))
            ]
        )
        particles: list[str] = []
        for place in places:
            kind = group.integer("iptset", *place, lowest=1, highest=len(asking.particles.counts))
            if not (selections := asking.types([kind])):
                raise group.error("iptset", "there is no particle of this type to copy", *place)
            particles += selections.values()
        yield (
            f"widom{'_charging' * charging}_{number}",
            asking.request(
                "widom",
                particles=particles,
                insertions=group.integer("ntimes", default=1, lowest=1),
                temperature=asking.control.temperature,
                charging=charging,
                seed=asking.control.seed,
            ),
        )


def _mean_force(name: str, asking: Asking) -> Found:
    group, length = asking.source.group(name), asking.control.scales.length
    options: dict[str, Any] = {"between": "index 0 1", "temperature": asking.control.temperature}
    if name == "nmlMeanForce1":
        options |= {"method": "surface", "step": group.positive("dr") * length}
    else:
        options |= {"method": "midplane", "step": group.positive("dz") * length}
        options["thickness"] = group.positive("thickness") * length
    yield f"mean_force_{options['method']}", asking.request("mean_force", **options)


READERS: dict[str, Callable[[Asking], Found]] = {
    **{f"dist{number}": partial(_of_dist, number) for number in _OF_DIST},
    "lenergydf": _of_groups,
    **{f"lwidom{k}": partial(_insertions, f"nmlWidom{k}") for k in (1, 2)},
    **{f"lmeanforce{k}": partial(_mean_force, f"nmlMeanForce{k}") for k in (1, 2)},
}
