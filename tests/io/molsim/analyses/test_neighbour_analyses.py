import numpy as np
import pytest

import colmol

DIPOLES = """txelec='dip', nppt=10,6, massat=2*10., radat=2*1.5, dipain(1,1,1)=0,0,0.5,
dipain(1,1,2)=0,0,0.5"""
ASKED = {
    "Static": "lrdf=.t., lrdfsph=.t., lrcnsph=.t., lrdfcond=.t., lg3=.t., langdf=.t.,\n"
    "lradangdf=.t., lkirkwoodgk=.t., loripoldf=.t., lnnhb=.t., lnndf=.t.",
    "Dist": "idist=1, vtype(5)=.t.,2,20,9, vtype(6)=.t.,2,20,9, rcutdist=6",
    "RDF": "vtype(1)=.t.,0,6,3, ndim=2, l2dtwo=.t., func='rcn'",
    "RDFSph": "ipsph=1, iptrdfsph=2, jptrdfsph=1, nbin=6",
    "RCNSph": "ipsph=11, iptrcnsph=2, jptrcnsph=2",
    "RDFCond": "vtype%l=5*.t., vtype%nbin=5*10, rmax=6.5",
    "G3Dist": "ipt1=1, ipt2=1, ipt3=2, snbin=2, slow=3, supp=7, tnbin=2, tlow=3, tupp=7,\n"
    "anbin=4, alow=-1, aupp=1",
    "AngDF": "vtype(1)%l=.t., vtype(8)%l=.t., rmax=6",
    "RadAngDF": "vtype=.t.,0,-4,6,4,3,8, txCoordSys='cart'",
    "Kirkwoodgk": "vtype=.t.,,20,10, rmax=20",
    "OriPolDF": "vtype%l=4*.t., nrad=1",
    "NNHB": "nthnn=1, thnn=6, thhb=1e6,0, rmax=6",
    "NNDF": "vtype%l=.t.",
}


@pytest.mark.filterwarnings("error::colmol.engine.errors.InputWarning")
def test_the_switches_give_results_that_agree_with_each_other(load, tmp_path):
    system = "boxlen=3*14., ldist=.t., lgroup=.t., lstatic=.t."
    setup = load(System=system, Particle=DIPOLES, MC="drot=2*30.", Group="", **ASKED)
    found = colmol.run(setup, tmp_path / "run.zarr").analyses
    assert len(found) == 18
    same = np.testing.assert_allclose

    particles = found["rdf_particles"]
    assert list(particles.pair.values[:2]) == ["cation:cation", "cation:anion"]
    same(found["rdf_atoms"].g, particles.g)
    assert particles["count"][:, :2].all() and not particles["count"][:, 2:].any()
    shells = 4 / 3 * np.pi * np.diff(np.arange(2, 21, 2) ** 3)
    same(particles.g[0], particles["count"][0] / particles.frames * 14**3 / 10**2 / shells)

    within = particles.coordination[:, -1]
    same(found["neighbour_counts"]["mean"][:, 0], within)
    every, attracted = found["hydrogen_bonds"]["mean"].values[:, 0].T
    same(every, within)
    assert 0 < attracted.sum() < every.sum()
    conditional = found["rdf_conditional"]["count"]
    assert conditional.shape == (4, 6, 5)
    same(conditional.sum(["r", "cosine"]), particles["count"].sum("r"))
    same(found["angle_axis_axis"].probability, found["angle_dipole_dipole"].probability)

    parallel = found["orientation_polarization_parallel"]["mean"][:, 0]
    same(found["kirkwood_factor"].factor[:, -1], parallel, atol=1e-5)
    same(found["rdf_sphere"].coordination[0, -1], 9)
    same(found["rcn_sphere"].coordination[0, -1], 4)
    assert found["rdf_group_centres"].g.shape == (2, 4, 3)
    assert dict(found["radial_angular"].sizes) == {"pair": 4, "r": 3, "height": 8}
