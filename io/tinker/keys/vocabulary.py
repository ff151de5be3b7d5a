"""Every keyword that Tinker knows, so that a misspelt one can be told from a harmless one."""

import difflib


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _each(stems: str, endings: str) -> frozenset[str]:
    return frozenset(stem + ending for stem in stems.split() for ending in endings.split())


OLD_SPELLINGS = {
    "parameter": "parameters",
    "rattle": "freeze",
    **{f"rattle-{form}": f"freeze-{form}" for form in ("distance", "line", "plane", "origin")},
    "ureyterm": "ureybradterm",
    "imptorsterm": "imptorterm",
    "imptorsunit": "imptorunit",
    "strtorsterm": "strtorterm",
    "mpoleterm": "multipoleterm",
    "solvaterm": "solvateterm",
    "radiusize": "radiussize",
    "chg-cutoff": "charge-cutoff",
    "chg-taper": "charge-taper",
    "dpl-cutoff": "dipole-cutoff",
    "dpl-taper": "dipole-taper",
    "hess-cutoff": "hessian-cutoff",
    "vdwpr": "vdwpair",
    "x-axis": "a-axis",
    "y-axis": "b-axis",
    "z-axis": "c-axis",
    "save-induced": "save-uinduce",
    "savecycle": "save-cycle",
    "sphere": "active-sphere",
    "select-group": "group-select",
    "no-symmetry": "nosymmetry",
}

VALENCE_SWITCHES = _each(
    "bond angle strbnd ureybrad angang opbend opdist improp imptor torsion pitors strtor angtor "
    "tortor restrain",
    "term",
)
NONBONDED_SWITCHES = _each(
    "vdw repulsion dispersion charge chgdpl dipole multipole polarize chgtrn chgflx solvate",
    "term",
)
# These terms are off until a line names them.
OPTIONAL_SWITCHES = _words("metalterm rxnfieldterm extraterm")
NOT_ELECTRIC_SWITCHES = VALENCE_SWITCHES | _each("vdw repulsion dispersion chgtrn metal", "term")
SWITCH_FAMILIES = {
    "valenceterm": VALENCE_SWITCHES,
    "nonbondterm": NONBONDED_SWITCHES,
    **{name: frozenset([name]) for name in VALENCE_SWITCHES | NONBONDED_SWITCHES},
    **{name: frozenset([name]) for name in OPTIONAL_SWITCHES},
}

_RECORDS = (
    _words(
        """atom biotype vdw vdw14 vdwpair hbond bond electneg angle anglep anglef strbnd ureybrad
        angang opbend opdist improper imptors torsion torsion4 torsion5 pitors strtors angtors
        tortors charge dipole multipole polarize polpair repulsion dispersion chgpen chgtrn exchpol
        bndcflux angcflux solute piatom pibond pibond4 pibond5 metal"""
    )
    | _each("bond angle dipole", "3 4 5")
    | _each("mmff", "angle arom bci bond bonder covrad defstbn equiv opbend pbci prop strbnd")
    | _each("mmff", "torsion vdw")
)
_HEADER = (
    _words(
        """forcefield bondtype opbendtype vdwtype vdwindex radiustype radiussize radiusrule
        epsilonrule gausstype gamma-halgren delta-halgren electric dielectric chg-buffer
        polarization penetration chargetransfer exchange-polar d-equals-p angle-trigonal"""
    )
    | _each("bond angle strbnd urey angang opbend opdist improp imptor torsion", "unit")
    | _each("pitors strtor angtor tortor", "unit")
    | _each("bond- urey-", "cubic quartic")
    | _each("angle- opbend- opdist-", "cubic quartic pentic sextic")
    | _each("a- b- c-", "expterm")
    | _each("vdw chg mpole polar induce rep disp", "-12-scale -13-scale -14-scale -15-scale")
    | _each("direct mutual", "-11-scale -12-scale -13-scale -14-scale")
    | _each("polar", "-12-intra -13-intra -14-intra -15-intra")
    | {"chg-11-scale"}
)
# All else in a parameter file is prose, even a line that begins with `beta` or `group`.
PARAMETER_FILE_KEYWORDS = _RECORDS | _HEADER | frozenset(SWITCH_FAMILIES)

_SYSTEM = (
    _words(
        """parameters noversion a-axis b-axis c-axis alpha beta gamma octahedron dodecahedron
        spacegroup nosymmetry cutoff taper truncate polymer-cutoff neighbor-groups neutral-groups
        vdw-correction ewald ewald-alpha ewald-cutoff ewald-boundary pme-grid pme-order active
        inactive active-sphere group group-inter group-intra group-molecule group-select
        enforce-chirality basin wall external-field exfld-freq hessian-cutoff"""
    )
    | _each("vdw charge dipole mpole repuls disp chgtrn", "-cutoff -taper")
    | _each("restrain-", "position plane distance angle torsion groups")
)
_DYNAMICS = (
    _words(
        """randomseed integrator thermostat barostat pressure aniso-pressure tau-temperature
        tau-pressure compress friction friction-scaling remove-inertia degrees-freedom
        heavy-hydrogen freeze rattle-eps beeman-mixing respa-inner collision volume-move
        volume-scale volume-trial wrap-coords unwrap-coords openmp-threads maxiter
        isoratio nocoord nodyn exc-moment dshort dinter"""
    )
    | _each("mpole ewald vdw", "short-cutoff")
    | _each("freeze-", "distance line plane origin")
    | _each("save-", "velocity force uinduce udirect ustatic usystem only cycle vects")
    | _each("save-", "ucharge defield tefield vsystem")
)
_OTHER_MODELS = (
    _words(
        """pisystem mmff-pibond reactionfield solvate born-radius gk-radius gkc gkr cavity-probe
        solvent-pressure surface-tension dielectric-offset descreen-hydrogen descreen-offset
        nodescreen hct-element hct-scale neck-correction tanh-correction smoothing deform lambda
        ligand mutate rotatable-bond vdw-annihilate polarizable opt-coeff iel-scf aux-temp
        aux-tautemp dewald dewald-alpha dewald-cutoff pewald-alpha dpme-grid dpme-order ppme-order
        disp-correction onion-probe pbtype"""
    )
    | _each("ele vdw tors chg dpl mpole polar", "-lambda")
    | _each("diffuse-", "charge torsion vdw")
    | _each("polar-", "eps iter predict print aspc sor")
    | _each("pcg- tcg-", "guess noguess peek")
    | _each("pcg-", "precond noprecond")
    | _each("usolve-", "accel buffer cutoff diag diagonal list")
    | _each("apbs-", "agrid bcfl cgcent cgrid chgm dime fgcent fgrid gcent grid ion mg-auto")
    | _each("apbs-", "mg-manual pdie radii sdens sdie smin srad srfm swin")
)
_HARMLESS = (
    _words(
        """verbose debug digits echo printout writeout archive noarchive dcd-archive overwrite
        exit-pause water lights list-buffer fft-package cuda-device steepest-descent saddlepoint
        lbfgs-vectors fctmin nextiter newhess hguess stepmax stepmin slopemax cappa angmax intmax
        diverge gammamin reduce resp-weight resptype target-dipole target-quadrupole
        trial-distance trial-distribution vib-roots vib-tolerance idump mm2-strbnd delcx-eps"""
    )
    | _each("neighbor vdw charge chg mpole disp", "-list")
    | _each("alf-", "method sort sosgmp nohydro")
    | _each("fit- fix-", "angle bond opbend strbnd torsion urey")
    | _each("fix-", "monopole dipole quadrupole multipole atom-dipole chgpen")
    | _each("potential-", "atoms factor fit offset shells spacing")
)
# Tinker9 and Tinker-HP. The first four are refused, and the others only tune those programs.
_OF_RELATIVES = _words(
    "mlpot plumed lambdadyn osrw gpu-package pme-procs polar-prt nlupdate run-mode"
)
KEYWORDS = PARAMETER_FILE_KEYWORDS | _SYSTEM | _DYNAMICS | _OTHER_MODELS | _HARMLESS | _OF_RELATIVES

_LONG_WORD = 8


def misspelt_keyword(word: str) -> str | None:
    """Return the one keyword from which a slip of the hand gives this word.

    Keywords for different physics look alike (`dipoleterm`, `mpoleterm`; `ewald`, `dewald`;
    `vdw-14-scale`, `vdw-15-scale`), so a word that is merely similar gets no suggestion.
    """
    found: dict[int, set[str]] = {}
    for known in difflib.get_close_matches(word, KEYWORDS | OLD_SPELLINGS.keys(), n=10):
        blocks = difflib.SequenceMatcher(None, word, known).get_matching_blocks()
        n_slips = max(len(word), len(known)) - sum(block.size for block in blocks)
        same_start = word[:3] == known[:3]
        swapped = sorted(word) == sorted(known)
        # A first letter that is added or changed often names another term, as in `dewald`.
        other_prefix = word[:1] != known[:1] and not swapped and word != known[1:]
        allowed = 2 if same_start and len(word) >= _LONG_WORD else 1
        if n_slips <= allowed and not other_prefix and _digits(word) == _digits(known):
            found.setdefault(n_slips, set()).add(OLD_SPELLINGS.get(known, known))
    nearest = found[min(found)] if found else set()
    return nearest.pop() if len(nearest) == 1 else None


def _digits(word: str) -> list[str]:
    return [letter for letter in word if letter.isdigit()]
