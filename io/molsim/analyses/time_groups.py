"""The variables of these groups, as in `vocabulary`."""

CORRELATIONS = {
    "lmsd": "nmlMSD",
    "lorix": "nmlOriXTCF",
    "loriy": "nmlOriYTCF",
    "loriz": "nmlOriZTCF",
    "lliv": "nmlLinVelTCF",
    "lanv": "nmlAngVelTCF",
    "lfor": "nmlForTCF",
    "ltor": "nmlTorTCF",
    "lidm": "nmlIDMTCF",
    "lutot": "nmlUtotTCF",
}
GROUPS: dict[str, dict[str, str]] = {
    **{name: {"signal": "sf", "correlator": "cfin cf_in"} for name in CORRELATIONS.values()},
    "nmlTrajectory": {"integer": "iskip", "real": "rmin(3) rmax(3)"},
    "nmlVTF": {
        "text": "txfile txwhen tximage(4)",
        "real": "atsize(*) rgbcolor(3,*) blmax bondr bondres sphres",
        "logical": "lframezero",
    },
}
TYPES: dict[str, dict[str, type[str | float | int | bool]]] = {
    "signal": dict.fromkeys(("nplow", "npupp", "ndim", "fac", "ngr"), int),
    "correlator": {
        **dict.fromkeys(("nmean", "nlevel", "nolevel", "legendre"), int),
        **dict.fromkeys(("lsvalue", "lsubmean", "lnorm"), bool),
    },
}
