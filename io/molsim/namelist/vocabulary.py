"""The type and the shape of each variable, by group.

A shape is written as in Fortran. An extent `*` is ample, and `n` follows from other groups.
"""

import functools
import re

from colmol.io.molsim.analyses import fields_groups, neighbours_groups, polymers_groups, time_groups
from colmol.io.molsim.namelist.grammar import Value
from colmol.io.molsim.namelist.shapes import AMPLE, Variable

_TYPES: dict[str, dict[str, type[Value]]] = {
    "text": {"": str},
    "real": {"": float},
    "integer": {"": int},
    "logical": {"": bool},
    "spring": {"k": float, "p": int, "eq": float},
    "block": {"pt": int, "np": int},
    **neighbours_groups.TYPES,
    **fields_groups.TYPES,
    **polymers_groups.TYPES,
    **time_groups.TYPES,
    "histogram": {
        **{"l": bool, "min": float, "max": float, "nbin": int},
        **{"lnorm": bool, "label": str, "nvar": float},
    },
}

STATIC_ANALYSES = (
    "lspdf lrdf lrdfchain lrdfsph lrcnsph lg3 lrdfcond lsf langdf langextdf loridipdf lsphharaver "
    "lradangdf lkirkwoodgk loripoldf lnnhb lnndf lchaindf lchaintypedf lchaintypeextdf lcbpc lltt "
    "lcluster lzerosecondmoment lmultipoledf lenergydf lwidom1 lwidom2 lmeanforce1 lmeanforce2 "
    "lpotmeanforce lsurfacearea lcrystalformat ltrajectory lsubstructuredf lnetworkdf "
    "lnetworkradialdf lstaticuser"
)
DYNAMIC_ANALYSES = "lmsd lorix loriy loriz lliv lanv lfor ltor lidm lutot"
_SECTOR = "rlow rupp thlow thupp filow fiupp"

GROUPS = {
    "nmlSystem": {
        "text": "txtitle txmethod txmode txensemb txbc txstart txuser",
        "real": "boxlen(3) cellside sphrad ellrad(3) cylrad cyllen lenscl temp prsr",
        "integer": "nstep1 nstep2 iseed ixseed iyseed maxcpu itest ipart iatom iaver ishow iplot "
        "ilist",
        "logical": "luseXYseed lcont laver lti ldist ldump lgroup lstatic ldynamic limage ltime "
        "ltrace lblockaver",
    },
    "nmlScale": {"real": "scllen sclmas scltem scltim sclene sclhca sclpre scldif sclang"},
    "nmlThermoInteg": {"real": "lambda powercharge powerkbond powerkangle"},
    "nmlDist": {
        "histogram": "vtype(10)",
        "real": "rcutdist maslim pollim",
        "integer": "idist itestdist",
    },
    "nmlParticle": {
        "text": "txelec txct(*) txcopolymer(*) txpt(*) txat(*) txaat(*,*)",
        "real": "massat(*) radat(*) zat(*) zatalpha(*) sigat(*) epsat(*) pK(*) pH rain(3,*,*) "
        "dipain(0:3,*,*) polain(6,*,*) raintin(3,*,*)",
        "integer": "maxnbondcl(*) ngen ictgen(0:*) nbranch(0:*) ibranchpbeg(0:*) ibranchpinc(0:*) "
        "nnwt nct ncct(*) npptct(*,*) nblockict(*) npt nppt(*) natpt(*) jatweakcharge(*) "
        "naatpt(*,*) itestpart",
        "logical": "lclink lmultigraft lhierarchical lreadbondcl latweakcharge(*) lintsite "
        "lradatbox lspma",
    },
    "nmlCopolymerSequence": {"integer": "iptsegct(n,*)"},
    "nmlRepeating": {"block": "rep_iblock_ict(n,*)"},
    "nmlNetworkConfiguration": {
        "text": "txnwt(*) txtoponwt(*)",
        "integer": "nnwnwt(*) ncctnwt(n,*) iptclnwt(*)",
    },
    "nmlPotential": {
        "text": "txpot(*) txewaldrec ncutregion txmethodsuperball",
        "real": "r2uminin utoltab ftoltab umaxtab fmaxtab rcut ucoff(*,*) relpermitt scrlen "
        "uewaldtol ualpha ualphared epsrf epsimg radimg epsi1 epsi2 boundaryrad ljrcut ljushift "
        "lambda_sw epsilon_sw alpha_sw lambda_ramp epsilon_ramp alpha_ramp rad_dep rho_dep "
        "factor_dep radellipsoid aellipsoid radsuperball qsuperball tolsuperball dl_damp dl_cut "
        "dr_damp dr_cut",
        "integer": "npot(*) ipot(*,*) iewaldopt ncut order nmesh lmaxdiel nitersuperball "
        "meshdepthsuperball itestpot",
        "logical": "lscrc lscrhs lewald lsurf lewald2dlc lrf lbg lljcut lellipsoid lsuperball "
        "lstatsuperball luext lmonoatom",
    },
    "nmlPotentialChain": {"spring": "bond(*) angle(*) clink", "integer": "itestpotchain"},
    "nmlPotentialExternal": {
        "text": "txuext(*)",
        "real": "wall_z_ext sigma_ext(*) epsilon_ext(*) z3coeff_ext(*) z9coeff_ext(*) c_ext lx_ext "
        "ly_ext u1_drift gravitation_force epsilon_ramp_ext lambda_ramp_ext epsilon_sw_ext "
        "lambda_sw_ext alpha_sw_ext efield_ext(3) surfchargeden zdist(*) chden(*) auext ruext(3,*) "
        "rcap dcap rChargeIn rChargeOut zInsSphere rInsSphere rInSphere rOutSphere rCylinder "
        "zCylinder epsi1 epsi2 boundaryrad ofstrength ofaxis(3)",
        "integer": "nuext lmaxdiel",
        "logical": "llongrangecontr",
    },
    "nmlPolarizationIter": {"real": "tpolit", "integer": "mpolit npolit", "logical": "ldamping"},
    "nmlSetConfiguration": {
        "text": "txsetconf(*) txoriginnwt(*)",
        "real": "rclow(3,*) rcupp(3,*) roshift(3,*) radatset(*) bondscl(*) anglemin(*) rnwt(*) "
        "shiftnwt(3,*) radlimit(2)",
        "integer": "nucell(3,*) iptnode ictstrand ntrydef itestcoordinate",
        "logical": "lranori(*)",
    },
    "nmlMD": {
        "text": "integ",
        "real": "tstep tvvite tvscl tlscl compre",
        "integer": "nvvite",
        "logical": "lsetvel lzeromom",
    },
    "nmlBD": {"real": "tstep dcoeff(*)"},
    "nmlMC": {
        "text": "txmembcl2(*) txpivot(*) txdualpivot(*)",
        "real": "pspart(*) dtran(*) drot(*) pspartcl2(*) radcl2(*) dtrancl2(*) ppivot(*) "
        "drotpivot(*) drotminpivot(*) pchain(*) dtranchain(*) drotchain(*) pslither(*) pbrush(*) "
        "dtranbrush(*) drotbrush(*) pbrushcl2(*) dtranbrushcl2(*) drotbrushcl2(*) phierarchical(*) "
        "dtranhierarchical(*) pnetwork(*) dtrannetwork(*) pvol(*) dvol pnpart(*) chempot(*) "
        "pcharge(*) radcl1(*) pselectcl1(*) pspartsso(*)",
        "integer": "isamp ispart ipivotrotmode itestmc",
        "logical": "lcl1spart(*) lfixzcoord(*) lfixxycoord(*) lshiftzcom(*) lfixchainstartspart(*) "
        "lcl1pivot(*) lcl1chain(*) lcl1brush(*) lmcweight lautumb lmcpmf lmcsep",
    },
    "nmlMCAll": {"real": "dtranall(*) drotall(*)", "logical": "lautumb"},
    "nmlMCWeight": {
        "text": "txpotmcw",
        "real": "acoeffmcw(0:*)",
        "integer": "ipmcw1 ipmcw2 npolmcw",
    },
    "nmlUmbrella": {
        "text": "typeumb cupdate umbcoord",
        "real": "rminumbrella delumb",
        "integer": "ipumb1 ipumb2 iaumb1 iaumb2 numbgrid",
        "logical": "lreadumb",
    },
    "nmlMCPmf": {"real": "rlowmcpmf ruppmcpmf termmcpmf", "integer": "iptmcpmf nbinmcpmf"},
    "nmlSPartSSO": {
        "real": "dtransso(*) indtransso(*) maxdtransso(*) dtranfac",
        "integer": "nstepzero nstepend nssobin",
        "logical": "ltestsso",
    },
    "nmlIntList": {
        "text": "txintlist",
        "real": "drnlist facnneigh",
        "integer": "inlist",
        "logical": "lvlistllist",
    },
    "nmlDump": {
        "text": "txptdump",
        "integer": "idump",
        "logical": "ldpos ldori ldliv ldanv ldfor ldtor ldidm ldlaz ldutot ldumpuser",
    },
    "nmlGroup": {"text": "ref field", "logical": "lwref"},
    "nmlStatic": {"integer": "istatic", "logical": STATIC_ANALYSES},
    "nmlWidom1": {"integer": "ntimes nset nptset(*) iptset(*,*)"},
    "nmlWidom2": {"integer": "ntimes nset iptset(*)"},
    "nmlEnergyDF": {"histogram": "vtype(3)", "real": "rmax", "integer": "nbin"},
    "nmlMeanForce1": {"real": "dr"},
    "nmlMeanForce2": {"real": "thickness dz"},
    "nmlPotMeanForce": {"real": "rpmfzero", "integer": "iptpmf"},
    "nmlDynamic": {"integer": "sfnplow sfnpupp itestdyn", "logical": DYNAMIC_ANALYSES},
    "nmlImage": {"integer": "iimage", "logical": "lvrml lvtf limageuser lgr"},
    **neighbours_groups.GROUPS,
    **fields_groups.GROUPS,
    **polymers_groups.GROUPS,
    **time_groups.GROUPS,
    "nmlMixed": {"text": "txpt1 txpt2", "real": "coord1(12) coord2(12)", "integer": "mode(10) ip"},
    "nmlMixed1": {"real": "dxx dyy dzz dr umax", "integer": "iaxis mstep"},
    "nmlMixed2": {
        "real": "udel dr rdist rlow1 rupp1 rlow2 rupp2",
        "integer": "itmax iaxis nrdiv1 nrdiv2",
    },
    "nmlMixed3": {"real": "udel dxx dyy dzz dr", "integer": "itmax"},
    "nmlMixed4": {"real": f"{_SECTOR} ulow uupp", "integer": "iwr no ntry"},
    "nmlMixed5": {"real": _SECTOR, "integer": "iwr no nblock"},
    "nmlMixed6": {"real": f"{_SECTOR} ulow uupp", "integer": "no nbin"},
}

# The manual's spellings, where the program's differ.
RESPELLED = {
    "ibbranchpbeg": "ibranchpbeg",
    "ibbranchpinc": "ibranchpinc",
    "rep_block_ict": "rep_iblock_ict",
    "ucoeff": "ucoff",
    "ljcut": "lljcut",
    "rlovmcpmf": "rlowmcpmf",
    "maxtransso": "maxdtransso",
}


@functools.cache
def variables_of(group: str) -> dict[str, Variable]:
    """Return the variables of a group by their names in lower case."""
    return {
        name.lower(): Variable(_TYPES[kind], tuple(map(_extent, filter(None, shape.split(",")))))
        for kind, listed in GROUPS[group].items()
        for name, shape in re.findall(r"(\w+)(?:\((\S+)\))?", listed)
    }


def _extent(bounds: str) -> range:
    low, _, high = bounds.rpartition(":")
    return range(0) if high == "n" else range(int(low or 1), int(high.replace("*", f"{AMPLE}")) + 1)
