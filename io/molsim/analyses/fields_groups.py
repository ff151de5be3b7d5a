"""The variables of these groups, as in `vocabulary`."""

GROUPS: dict[str, dict[str, str]] = {
    "nmlSPDF": {"histogram": "vtype(10)"},
    "nmlAngExtDF": {"histogram": "vtype(3)"},
    "nmlOriDipDF": {"histogram": "vtype(4)"},
    "nmlSF": {
        "text": "txkscale",
        "real": "klow logklow logkupp",
        "integer": "nbin ndim",
        "logical": "lqsorted lsi",
    },
    "nmlScatIntens": {"real": "rshell(n,*) cshell(n,*)", "integer": "nshell(*)"},
    "nmlCluster": {
        "text": "txobj txweight",
        "real": "rcluster",
        "integer": "nobjt iobjt(*) itestcluster",
        "logical": "l1d l2d lpercolation",
    },
    "nmlMultipoleDF": {"real": "vmin(*) vmax(*) radius(*)", "integer": "lmax nbin nrad"},
    "nmlSurfaceArea": {"real": "rprobe wradat(*)", "integer": "ipt nrandom"},
    "nmlComplexation": {
        "real": "rcut_complexation",
        "logical": "lClusterDF lComplexFraction lComplexDist lSegmentComplex",
    },
    "nmlComplexDist": {"histogram": "vtype(3)"},
}
TYPES: dict[str, dict[str, type[str | float | int | bool]]] = {}
