"""External potentials, dielectric boundaries and the slab correction, as an input gives them."""

import math

import numpy as np
import pytest
from scipy import integrate

import colmol
from colmol.engine.errors import InputError, InputWarning

KILOJOULES, COULOMB = 4.184, 1389.354558
SLIT, BALL = "txbc='xy'", "txbc='sph', sphrad=20"
ONE = "npt=1, nppt=1, zat=2, radat=1.5"
LJ = "wall_z_ext=20, sigma_ext=2*3.5, epsilon_ext=2*2"


def wall(h):
    return 4 * math.pi / 3 * (2 / 15 * (3.5 / h) ** 9 - (3.5 / h) ** 3)


@pytest.fixture
def external(load):
    def energy(place, text, system=SLIT, potential="", **groups):
        groups = {"Particle": ONE, "Potential": f"luext=.t., {potential}", **groups}
        setup = load([place], System=system, PotentialExternal=text, **groups)
        return colmol.energy(setup).terms.get("external", 0.0) * KILOJOULES

    return energy


@pytest.mark.parametrize(
    ("z", "text", "expected"),
    [
        (16, f"txuext='lj_wall_z', {LJ}", wall(4)),
        (16, f"txuext='lj_wall_zlow', {LJ}, u1_drift=0.1", wall(36) + 3.6),
        (-18, f"txuext='lj_wall_desorb', {LJ}", wall(2) + 4 * math.pi * math.sqrt(10) / 9),
        (-16, f"txuext='lj_wall_desorb', {LJ}", 0),
        (18, "txuext='lj_wall_z', wall_z_ext=20, z3coeff_ext=-16, z9coeff_ext=256", -1.5),
        (-20, "txuext='gravitation_wall_z', wall_z_ext=20, gravitation_force=-2", 0),
        (18, "txuext='ramp_wall_z', wall_z_ext=20, lambda_ramp_ext=1.5", -2 * (1 - 0.5 / 1.5)),
        (15, "txuext='I_Soft_Sphere', ruext=12, auext=0.5, nuext=4", 40.5),
        (5, "txuext='insulating_sphere', rInsSphere=10, zInsSphere=1", 2 * COULOMB * 0.1375),
        (5, "txuext='orienting_field', ofaxis=0.6, 0, 0.8, ofstrength=3", -2.4),
    ],
)
def test_the_forms(external, z, text, expected):
    assert external((0, 0, z), text) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_the_units_of_the_input_apply(external):
    text = "txuext='lj_wall_z', wall_z_ext=2, sigma_ext=0.35, epsilon_ext=2000"
    found = external((0, 0, 1.6), text, Scale="scllen=1e-9, sclene=1", Particle="npt=1, nppt=1")
    assert found == pytest.approx(wall(4))


def test_steep_steps_far_from_the_origin_can_be_tabulated(external):
    text = "txuext='sw_wall_zlow', wall_z_ext=5000, epsilon_sw_ext=30, lambda_sw_ext=2"
    found = external((0, 0, -4996), f"{text}, alpha_sw_ext=1e-5", f"{SLIT}, boxlen=3*1e4")
    assert found == pytest.approx(-30 * (0.5 + math.atan(0.5e5) / math.pi))
    text = "txuext='ramp_wall_z', wall_z_ext=5000, epsilon_ramp_ext=30, lambda_ramp_ext=2"
    assert external((0, 0, 4997), text, f"{SLIT}, boxlen=3*1e4") == pytest.approx(-15)


@pytest.mark.parametrize(
    ("text", "cause", "expected"),
    [
        ("txuext='Gunnar_soft_sphere', ruext=4, auext=2, nuext=3", "gives zero", 2 * 1.25**3),
        ("txuext='estat_field', efield_ext=0, 0, 3", "against the field", 30),
    ],
)
def test_molsims_faults_are_told(external, text, cause, expected):
    with pytest.warns(InputWarning, match=cause):
        assert external((0, 0, 5), text) == pytest.approx(expected)


def test_charged_walls_and_the_mean_field_beyond_them(external):
    def square(height):
        return 4 * integrate.quad(lambda x: math.asinh(20 / math.hypot(x, height)), 0, 20)[0]

    text, density = "txuext='hom_charged_walls', surfchargeden=-0.1602176487", -0.01
    near = density * (square(13) + square(27))
    assert external((3, 4, 7), text) == pytest.approx(2 * COULOMB * near)
    text += ", llongrangecontr=.t., zdist=-1, 1, chden=2*0.01"
    sheets = sum(0.01 * (-2 * math.pi * d - square(d)) for d in (6, 8))
    with pytest.warns(InputWarning, match="adds up to 0.02 e/Å², and the walls have -0.02"):
        found = external((3, 4, 7), text)
    assert found == pytest.approx(2 * COULOMB * (sheets - 2 * math.pi * 40 * density))


def test_the_resummed_series_are_its_limit(external):
    text = "boundaryrad=10, epsi1=2, epsi2=80, txuext='sphdielboundary_{}', lmaxdiel={}"
    limit = external((0, 0, 12), text.format("q", 200), BALL)
    assert external((0, 0, 12), text.format("p2", 3), BALL) == pytest.approx(limit, rel=1e-9)


def test_a_background_neutralises_the_sphere(load):
    groups = {"System": BALL, "Particle": f"{ONE}, txelec='dieldis'"}
    text = "epsi1=4, epsi2=80, boundaryrad=10, lbg="
    filled, empty = (
        colmol.energy(load([(0, 0, 0)], Potential=text + flag, **groups)).total
        for flag in (".t.", ".f.")
    )
    expected = 4 * COULOMB * ((0.1 - 0.5) / 4 - 0.5 / 80) / 10
    assert (filled - empty) * KILOJOULES == pytest.approx(expected)


def test_the_slab_correction_forgets_the_height_of_the_box(load):
    text = "lewald=.t., iewaldopt=0, rcut=20, ualphared=4, ncut=16, lewald2dlc=.t."
    groups = {"Particle": "nppt=1,1, zat=1,-1", "Potential": text}
    low, high = (
        colmol.energy(load([(0, 0, -8), (5, 3, 8)], System=f"boxlen(3)={z}", **groups))
        for z in (40, 70)
    )
    assert set(low.terms) == {"two_body", "reciprocal"}
    assert low.total == pytest.approx(high.total, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("'capsid_shell', rcap=8, dcap=6", lambda r, z: (r < 7) | (r > 15)),
        ("'core_shell', rChargeIn=8, rChargeOut=14", lambda r, z: (r > 8) & (r < 14)),
        (
            "'out_hard_ellipsoid', ruext=19,19,9,19,19,9",
            lambda r, z: (r**2 - z**2) / 361 + z**2 / 81 > 1,
        ),
        ("'hard_cylinder', rCylinder=12", lambda r, z: r**2 - z**2 > 144),
        ("'lj_wall_z', wall_z_ext=6, sigma_ext=2*3, epsilon_ext=2*1", lambda r, z: abs(z) < 6),
    ],
)
def test_particles_start_and_stay_where_they_may_be(write, tmp_path, text, allowed):
    groups = {"System": BALL, "Particle": "nppt=20,20, radat=2*1", "MC": "dtran=2*15."}
    path = write(Potential="luext=.t.", PotentialExternal=f"txuext=2*{text}", **groups)
    position = colmol.run(path, tmp_path / "a.zarr", save_every=1).trajectory.position.values
    assert allowed(np.linalg.norm(position, axis=2), position[..., 2]).all()
    assert (position[0] != position[-1]).mean() > 0.5


@pytest.mark.parametrize(
    ("text", "system", "cause"),
    [
        ("txuext='wall_z', wall_z_ext=4", SLIT, "lies beyond a hard wall: z must stay within -4"),
        (f"txuext='lj_wall_z', {LJ}, wall_z_ext=4", SLIT, "lies beyond its wall"),
        ("txuext='lj_wal_z'", SLIT, "did you mean 'lj_wall_z'"),
        ("txuext='wall_z'", SLIT, "wall_z_ext: a value is needed"),
        ("txuext='hom_charged_walls'", BALL, "needs txbc='xy'"),
        ("txuext='wall_z', wall_z_ext=9", "txmethod='md', txensemb='nve'", "exerts no force"),
        (f"txuext='lj_wall_z', {LJ}", f"{BALL}, txmethod='md', txensemb='nve'", "no force keeps"),
        ("txuext='hollow_sphere', zInsSphere=1, rInSphere=5, rOutSphere=4", BALL, "larger than"),
    ],
)
def test_bad_input_is_refused_with_its_line(external, text, system, cause):
    with pytest.raises(InputError, match=rf"\.in:\d+: .*{cause}"):
        external((0, 0, 5), text, system, MD="integ='velver', tstep=0.001")


DUMBBELLS = (
    "npt=1, nppt=12, natpt=2, txat='A','B', naatpt(1:2,1)=1,1, radat=2*1, zat=1,-1, "
    "rain(1:3,1,1)=0,0,1.5, rain(1:3,2,1)=0,0,-1.5"
)


def test_a_shell_holds_the_centres_of_rigid_particles(write, tmp_path):
    text = "txuext='core_shell', rChargeIn=10, rChargeOut=12"
    groups = {"System": f"{BALL}, nstep2=40", "MC": "dtran=3, drot=90", "Particle": DUMBBELLS}
    path = write(Potential="luext=.t., relpermitt=80", PotentialExternal=text, **groups)
    position = colmol.run(path, tmp_path / "a.zarr", save_every=1).trajectory.position.values
    centres = np.linalg.norm(position[:, ::2] + position[:, 1::2], axis=2) / 2
    assert np.abs(centres - 11).max() < 1.001
    assert np.abs(np.linalg.norm(position, axis=2) - 11).max() > 1.5


def test_rigid_particles_in_a_corrected_slab_forget_the_height_of_the_box(load, tmp_path):
    text = "lewald=.t., iewaldopt=0, rcut=20, ualphared=4.5, ncut=16, lewald2dlc=.t., luext=.t."
    groups = {"Particle": f"{DUMBBELLS}, nppt=2", "Potential": text, "MC": "dtran=3, drot=90"}
    groups["PotentialExternal"] = "txuext='wall_z', wall_z_ext=10"
    low, high = (load([(0, 0, -8), (5, 3, 8)], System=f"boxlen(3)={z}", **groups) for z in (40, 60))
    assert colmol.energy(low).total == pytest.approx(colmol.energy(high).total, abs=1e-4)
    runs = [colmol.run(x, tmp_path / f"{k}.zarr") for k, x in enumerate((low, high))]
    ends = [run.thermo.potential_energy.values[[0, -1]] for run in runs]
    assert ends[0] == pytest.approx(ends[1], abs=1e-4)
    assert abs(ends[0][0] - ends[0][1]) > 0.01


def test_brownian_particles_stay_between_soft_walls(write, tmp_path):
    path = write(
        System=f"{SLIT}, txmethod='bd', boxlen(3)=12, nstep2=1000",
        Potential="luext=.t.",
        PotentialExternal=f"txuext=2*'lj_wall_z_ts', {LJ}, wall_z_ext=6",
        SetConfiguration="rclow(3,1:2)=2*-3, rcupp(3,1:2)=2*3",
        BD="tstep=0.05, dcoeff=2*1",
    )
    z = colmol.run(path, tmp_path / "a.zarr", save_every=10).trajectory.position.values[..., 2]
    assert 3 < np.abs(z).max() < 4.5


def test_a_dipole_feels_its_image_in_a_cavity(load):
    particle = "npt=1, nppt=1, txelec='dipsphimage', dipain(1:3,1,1)=0,0,0.5"
    setup = load([(0, 0, 0)], System=BALL, Particle=particle, Potential="epsimg=9, radimg=21")
    expected = -0.8 * COULOMB * 0.25 / 21**3 / 2
    assert colmol.energy(setup).total * KILOJOULES == pytest.approx(expected)
