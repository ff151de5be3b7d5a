"""The table of the utilities, with their arguments and options."""

from colmol.cli.analysistools.grammar import (
    AGG_OUTPUT,
    FROM_ONE,
    FROM_TWO,
    FROM_ZERO,
    INPUT,
    LENGTH,
    Option,
    Utility,
    Value,
)

_VCF, _AGG, _OUTPUT = Value("vcf", INPUT), Value("agg", INPUT), Value("output")
_WIDTH, _SIZES = Value("width", LENGTH), Value("sizes", FROM_ONE, many=True)
_BEADS, _MOLECULES = Value("bead_types", many=True), Value("molecule_types", many=True)
_CORES = Value("cores", FROM_ONE)


def _start(run: str = "") -> Option:
    return Option(f"-st{run}", "The first frame to use, from 1.", [Value(f"first{run}", FROM_ONE)])


def _skip(run: str = "") -> Option:
    values = [Value(f"skip{run}", FROM_ZERO)]
    return Option(f"-sk{run}", "Skip so many frames after each that is used.", values)


def _exclude(help: str) -> Option:
    return Option("-x", help, [Value("excluded", many=True)])


def _angles(help: str) -> Option:
    return Option("-a", help, [_OUTPUT, Value("beads", FROM_ONE, many=True, optional=True)])


_START = _start()
_ONE_FRAME = Option("-st", "The frame, from 1; default: the last.", [Value("frame", FROM_ONE)])
_JOIN = Option("--join", "Make the molecules whole.")
_JOINED = Option("--joined", "Take the coordinates as they are.")
_SMOOTH = Option("-n", "A running mean over so many bins.", [Value("bins", FROM_ONE)])
_USED_BEADS = Option("-bt", "Use only beads of these types.", [_BEADS])
_SIZE_BY = Option("-m", "Only these molecule types count as size.", [Value("counted", many=True)])
_CHOICE = (
    _SIZE_BY,
    _exclude("Leave out aggregates made only of these molecule types."),
    Option("-n", "Use only these sizes.", [Value("least", FROM_ZERO), Value("most", FROM_ZERO)]),
)
_CONTACTS = (
    [
        _VCF,
        Value("distance", LENGTH),
        Value("contacts", FROM_ONE),
        Value("output", AGG_OUTPUT),
        _BEADS,
    ],
    [
        _exclude("Leave out these molecule types."),
        Option("-j", "Also write coordinates with whole aggregates.", [Value("joined_vcf")]),
    ],
)

_ROWS = (
    Utility("Aggregates", "Find aggregates from contacts.", "aggregates.find", *_CONTACTS),
    Utility(
        "Aggregates-NotSameBeads",
        "Find aggregates from contacts of unlike beads.",
        "aggregates.find_by_unlike_beads",
        *_CONTACTS,
    ),
    Utility(
        "AngleMolecules",
        "Angles in each molecule and frame.",
        "internal.write_angles",
        [_VCF, _MOLECULES],
        [_angles("The file, and triples of beads; default: angle.txt 1 2 3."), _JOINED, _START],
    ),
    Utility(
        "Average",
        "Print the blocks, mean, error and correlation time of a column.",
        "series.print_average",
        [
            Value("table", INPUT),
            Value("column", FROM_ONE),
            Value("discard", FROM_ZERO),
            Value("blocks", FROM_TWO),
        ],
    ),
    Utility(
        "BondLength",
        "Distributions of bond lengths.",
        "internal.write_bond_lengths",
        [_VCF, _WIDTH, _OUTPUT, _MOLECULES],
        [
            Option(
                "-d",
                "Also the distances in pairs of beads; too high a number is the last bead.",
                [Value("distance_output"), Value("beads", FROM_ONE, many=True)],
            ),
            _START,
        ],
    ),
    Utility("Config", "Write a frame as CONFIG.", "coordinates.config", [_VCF], [_ONE_FRAME]),
    Utility(
        "Config_from_xyz",
        "Write a frame of an xyz file as CONFIG, with letters for the box.",
        "coordinates.config_from_xyz",
        [Value("xyz", INPUT)],
        [_ONE_FRAME],
    ),
    Utility(
        "DensityAggregates",
        "Radial densities around aggregates, in OUTPUT<size>.rho.",
        "profiles.aggregate_densities",
        [_VCF, _AGG, _WIDTH, _OUTPUT, _SIZES],
        [_SIZE_BY, _exclude("Count no beads of these molecule types."), _SMOOTH, _JOINED, _START],
    ),
    Utility(
        "DensityMolecules",
        "Radial densities around molecules, in OUTPUT<molecule type>.rho.",
        "profiles.molecule_densities",
        [_VCF, _WIDTH, _OUTPUT, _MOLECULES],
        [
            Option(
                "-c",
                "Pairs of a molecule type and its central bead; or for each type, in the "
                "structure's order, a bead or x (the centre of mass).",
                [Value("centres", many=True)],
            ),
            _SMOOTH,
            _JOINED,
            _START,
        ],
    ),
    Utility(
        "DihedralMolecules",
        "Angles between planes in each molecule and frame.",
        "internal.write_dihedrals",
        [_VCF, _MOLECULES],
        [
            _angles("The file, and beads by six; default: dihedral.txt 1 2 3 2 3 4."),
            _JOINED,
            _START,
        ],
    ),
    Utility(
        "DistrAgg",
        "Distributions and averages of the size of aggregates.",
        "sizes.distributions",
        [_AGG, Value("distribution_output"), Value("average_output")],
        [
            *_CHOICE,
            Option("--only", "Use aggregates with no other types.", [Value("only", many=True)]),
            Option("-c", "Also the compositions of these sizes.", [Value("ratio_output"), _SIZES]),
            _START,
        ],
    ),
    Utility(
        "GyrationAggregates",
        "The radius of gyration and the shape of aggregates.",
        "shapes.of_aggregates",
        [_VCF, _AGG, _OUTPUT],
        [
            *_CHOICE,
            Option("-ps", "Also write averages by size.", [Value("size_output")]),
            _USED_BEADS,
            _JOINED,
            _START,
        ],
    ),
    Utility(
        "GyrationMolecules",
        "The shape of molecules, in OUTPUT-<molecule type>.txt.",
        "shapes.of_molecules",
        [_VCF, _OUTPUT, _MOLECULES],
        [_USED_BEADS, _JOINED, _START],
    ),
    Utility(
        "JoinAggregates",
        "Write coordinates with whole aggregates.",
        "aggregates.write_joined",
        [_VCF, _AGG, _OUTPUT],
        [_START],
    ),
    Utility(
        "JoinRuns",
        "Put two runs end to end, with the bead numbers of the first.",
        "coordinates.join_runs",
        [_VCF, Value("second_vcf", INPUT), Value("second_vsf", INPUT), _OUTPUT, _BEADS],
        [_JOIN, _start("1"), _start("2"), _skip("1"), _skip("2")],
    ),
    Utility(
        "PairCorrel",
        "Pair correlation functions of bead types.",
        "profiles.pair_correlations",
        [_VCF, _WIDTH, _OUTPUT, _BEADS],
        [_SMOOTH, _START],
    ),
    Utility(
        "PotentialAggregates",
        "The potential around aggregates, in OUTPUT<molecule types>_<size>.txt.",
        "profiles.potentials",
        [_VCF, _AGG, _WIDTH, _OUTPUT, _SIZES],
        [_SIZE_BY, _JOINED, _START],
    ),
    Utility(
        "SelectedVcf",
        "Copy the coordinates of some bead types.",
        "coordinates.selected",
        [_VCF, _OUTPUT, _BEADS._replace(optional=True)],
        [
            Option("-r", "Copy all bead types but the named ones."),
            _exclude("Leave out these molecule types."),
            Option("-xyz", "Also write an xyz file, for which -x does not count.", [Value("xyz")]),
            _JOIN,
            _START,
            _skip(),
        ],
    ),
    Utility(
        "TransformVsf",
        "Write the structure with the mass and charge of every bead.",
        "coordinates.transform_vsf",
        [_OUTPUT],
    ),
    Utility(
        "traject-v2_5", "HISTORY to dl_meso.vsf and an ordered All.vcf.", "history.v5", [_CORES]
    ),
    Utility(
        "traject-v2_6", "HISTORY to dl_meso.vsf and an indexed All.vcf.", "history.v6", [_CORES]
    ),
    Utility(
        "traject-v2_7",
        "HISTORY to traject.vtf.",
        "history.v7",
        [],
        [Option("-sc", "Write traject.vsf and traject.vcf instead.")],
    ),
)
UTILITIES = {row.name: row for row in _ROWS}
