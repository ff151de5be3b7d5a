"""What a MOLSIM input asks for is sampled during its run, in its units."""

import math

import pytest

import colmol

INPUT = """
&nmlSystem txmode='simulation', txmethod='mc', txensemb='nvt', txbc='xyz', txstart='setconf',
  boxlen=3*40.0, temp=300, prsr=0.1, nstep1=1, nstep2=4, iseed=1, lcont=.f., laver=.t., lti=.f.,
  ldist=.t., ldump=.f., lgroup=.f., lstatic=.t., ldynamic=.f., limage=.f. /
&nmlScale /
&nmlParticle npt=1, txpt='rod', nppt=8, natpt=2, txat='plus','minus', massat=1,1, radat=2,2,
  zat=0.1,-0.1, naatpt(1,1)=1,1, txaat(1,1)='plus','minus',
  rain(1,1,1)=0,0,0.5, rain(1,2,1)=0,0,-0.5 /
&nmlPotential npot=1,1,1, ipot(1,1)=1, ipot(1,2)=1, ipot(1,3)=1, relpermitt=80 /
&nmlSetConfiguration txsetconf='random' /
&nmlMC dtran=2, drot=30 /
&nmlDist idist=1, vtype(10)%l=.t. /
&nmlStatic istatic=1, lspdf=.t., lsf=.t., langextdf=.t., loridipdf=.t., lsurfacearea=.t.,
  lcluster=.t., lmultipoledf=.t., lsphharaver=.t. /
&nmlSPDF vtype(1)=.t.,0,30,30, vtype(5)%l=.t. /
&nmlSF nbin=3, lsi=.t. /
&nmlScatIntens nshell=2, rshell=1,2, cshell=3,3 /
&nmlAngExtDF vtype(1)%l=.t. /
&nmlOriDipDF vtype(1:4)%l=4*.t. /
&nmlSurfaceArea ipt=1, wradat=1,1, rprobe=0.5 /
&nmlCluster iobjt=1, rcluster=1 /
&nmlMultipoleDF lmax=1, radius=1 /
"""


def test_the_analyses_of_hard_rods(tmp_path):
    (path := tmp_path / "rods.in").write_text(INPUT)
    found = colmol.run(path, tmp_path / "run.zarr").analyses
    assert float(found["z_density"].density.mean()) == pytest.approx(8 / 40**3)
    assert float(found["radial_density"].r_high[-1]) == pytest.approx(20)
    assert float(found["surface_area"].area) == pytest.approx(8 * 2 * math.tau * 1.5 * 2)
    assert found["dipoles"]["mean"].sel(component="length").item() == pytest.approx(0.1)
    assert found["multipoles_1"].mean_square.item() == pytest.approx(0.01)
    assert float(found["clusters"].mean_size) == 1
    factor = found["structure_factor"].isel(q=0)
    x = 2 * math.tau / 40
    amplitude = 3 * 4 * math.pi * 8 * (math.sin(x) - x * math.cos(x)) / x**3
    assert float(factor.intensity / factor.total) == pytest.approx(amplitude**2)
    assert {"z_axis_on_z", "polar_angles", "total_dipole", "spherical_harmonics"} <= set(found)
