"""The variables of these groups, as in `vocabulary`."""

_ON_SPHERE = {"integer": "ipsph iptrdfsph jptrdfsph iptrcnsph jptrcnsph nbin", "text": "func"}

GROUPS: dict[str, dict[str, str]] = {
    "nmlRDF": {
        "histogram": "vtype(3)",
        "real": "rmax",
        "integer": "ndim nbin",
        "text": "func",
        "logical": "l2dtwo",
    },
    "nmlRDFChain": {"histogram": "vtype(3)", "real": "rmax", "text": "func"},
    "nmlRDFSph": _ON_SPHERE,
    "nmlRCNSph": _ON_SPHERE,
    "nmlRDFCond": {"histogram": "vtype(5)", "real": "rmax"},
    "nmlG3Dist": {
        "integer": "ipt1 ipt2 ipt3 snbin tnbin anbin nskip",
        "real": "slow supp tlow tupp alow aupp",
    },
    "nmlAngDF": {"histogram": "vtype(10)", "real": "rmin rmax"},
    "nmlRadAngDF": {"distance_and_angle": "vtype(1)", "text": "txCoordSys txAngle"},
    "nmlKirkwoodgk": {"histogram": "vtype(1)", "real": "rmax"},
    "nmlOriPolDF": {
        "histogram": "vtype(4)",
        "logical": "lnorm",
        "integer": "nrad",
        "real": "radius(*)",
    },
    "nmlNNHB": {"integer": "nthnn nthhb nnnhb", "real": "thnn(*) thhb(*) rmax"},
    "nmlNNDF": {"histogram": "vtype(1)"},
}
TYPES: dict[str, dict[str, type[str | float | int | bool]]] = {
    "distance_and_angle": {
        **{"l": bool, "min": float, "min2": float, "max": float, "max2": float},
        **{"nbin": int, "nbin2": int, "lnorm": bool, "label": str, "nvar": float},
    }
}
