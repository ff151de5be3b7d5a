"""The variables of these groups, as in `vocabulary`."""

GROUPS: dict[str, dict[str, str]] = {
    "nmlChainDF": {"histogram": "vtype(8)"},
    "nmlChainTypeDF": {"histogram": "vtype(8)"},
    "nmlChainTypeExtDF": {"histogram": "vtype(5)"},
    "nmlCBPC": {"integer": "iptpart", "real": "rcontact"},
    "nmlLoopTailTrain": {"adsorption": "adscond"},
    "nmlSubStructureDF": {"histogram": "vtype(9)", "logical": "lptinsub(*)"},
    "nmlNetworkDF": {"histogram": "vtype(3)"},
    "nmlNetworkRadialDF": {"histogram": "vtype(7)"},
}
TYPES: dict[str, dict[str, type[str | float | int | bool]]] = {
    "adsorption": {"txobject": str, "txsurface": str, "dist": float},
}
