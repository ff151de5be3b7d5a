"""The options of dynamics. Those of a thermostat, barostat or integrator are also named in its
declaration, which is what makes them apply."""

from __future__ import annotations

from dataclasses import MISSING, dataclass

from colmol.engine.base.options import (
    Count,
    Finite,
    Flag,
    NotNegative,
    OneOf,
    Positive,
    option,
)

MOST_INNER_STEPS = 1000
METHODS = {"md": "molecular dynamics", "bd": "Brownian dynamics", "mc": "Monte Carlo"}
MD, DYNAMICS, MC = ("md",), ("md", "bd"), ("mc",)
# Inputs turn a thermostat or barostat off by a time that is as good as endless.
_COUPLING_TIME = Positive(any_size=True)


@dataclass(frozen=True, kw_only=True)
class DynamicsOptions:
    """The defaults are Tinker's. The fields are stored with a run, by these names.

    `whole_motion` is the centre-of-mass motion of an isolated system. It is "removed" and not
    counted as degrees of freedom; or it counts, and is "stopped" only in drawn velocities, or
    "kept". Only an input sets this and `degrees_of_freedom`.
    """

    seed: int = option(
        MISSING,
        "The seed of the random numbers, which the store keeps.",
        valid=Count(0),
        default_text="a fresh one",
    )
    method: str = option(
        "md",
        "Molecular dynamics, Brownian dynamics or Monte Carlo.",
        details='Unless the input says otherwise, it is "mc" if the input has moves or an option '
        "of Monte Carlo is given.",
        valid=OneOf(tuple(METHODS)),
    )
    dt: float = option(
        0.001,
        "The time step.",
        unit="ps",
        valid=Positive(),
        methods=DYNAMICS,
        flag=Flag(unit="fs", per_unit=1000),
    )
    ensemble: str = option(
        "nvt",
        "The ensemble.",
        details='Brownian dynamics takes only "nvt". Monte Carlo takes "nvt", "npt" or "muvt", '
        "fits its moves to that, and by default has the ensemble of its moves.",
        flag=Flag(metavar="{choices}|muvt"),
    )
    temperature: float = option(
        298.0,
        "The temperature.",
        details="Velocities are drawn at it unless the system has them.",
        unit="K",
        valid=NotNegative(),
    )
    pressure: float = option(
        1.0, "The external pressure.", unit="atm", valid=Finite(), needs_move="ChangeVolume"
    )
    integrator: str = option("verlet", "The integrator.", methods=MD)
    thermostat: str = option("bussi", "The thermostat.", methods=MD)
    barostat: str = option("bussi", "The barostat.", methods=MD)
    pressure_coupling: str = option(
        "isotropic", "How the barostat may deform the cell.", methods=MD
    )
    tau_temperature: float = option(
        0.2, "The thermostat's coupling time.", unit="ps", valid=_COUPLING_TIME, methods=MD
    )
    tau_pressure: float = option(
        2.0, "The barostat's coupling time.", unit="ps", valid=_COUPLING_TIME, methods=MD
    )
    compressibility: float = option(
        4.6e-5,
        "The isothermal compressibility that the barostat assumes.",
        unit="1/atm",
        valid=Positive(),
        methods=MD,
    )
    friction: float = option(
        0.5, "The friction coefficient.", unit="1/ps", valid=Positive(), methods=MD
    )
    remove_inertia_every: int = option(
        100,
        "Steps between removals of the centre-of-mass motion; 0 for never.",
        valid=Count(0),
        methods=MD,
    )
    whole_motion: str = "removed"
    degrees_of_freedom: int | None = None
    beeman_mixing: int = option(
        8, "The mixing coefficient; Beeman's own is 6.", valid=Count(2, 1000), methods=MD
    )
    inner_steps: int | None = option(
        None,
        "Steps of the fast forces within one time step.",
        valid=Count(1, MOST_INNER_STEPS),
        default_text="one for each 0.5 fs",
        methods=MD,
    )
    inner_dt: float | None = option(
        None,
        "The longest step of the valence terms and restraints.",
        details="It is shortened to divide the next longer step. `inner_steps` overrides it.",
        unit="ps",
        valid=Positive(),
        default_text='for "respa1", 0.6 fs times the root of the lightest unconstrained mass in Da',
        methods=MD,
        flag=Flag(unit="fs", per_unit=1000),
    )
    middle_dt: float | None = option(
        None,
        "The longest step of the short-range forces.",
        details="It is shortened to divide `dt`.",
        unit="ps",
        valid=Positive(),
        default_text="3.33 fs with multipoles, and otherwise 2 fs",
        methods=MD,
        flag=Flag(unit="fs", per_unit=1000),
    )
    short_cutoff: float = option(
        5.0,
        "The range of multipoles and polarization in the middle steps.",
        unit="Å",
        valid=Positive(),
        methods=MD,
    )
    short_vdw_cutoff: float = option(
        7.0,
        "The range of van der Waals forces in the middle steps of a model with multipoles.",
        unit="Å",
        valid=Positive(),
        methods=MD,
    )
    collision: float = option(
        0.1,
        "The collision frequency of an atom, times N^(2/3) for N atoms.",
        unit="1/fs",
        valid=Positive(),
        methods=MD,
    )
    volume_move: float = option(
        100.0, "The largest trial change of the volume.", unit="Å³", valid=Positive(), methods=MD
    )
    volume_every: int = option(
        25, "Steps between trial changes of the volume.", valid=Count(1, 2**31 - 1), methods=MD
    )
    volume_scale: str = option(
        "molecular",
        "Whether a trial scales the centres of molecules, or each atom.",
        valid=OneOf(("molecular", "atomic")),
        methods=MD,
    )
    temperature_limit: float | None = option(
        None,
        "No atom gets faster than √(3kT/m) at this temperature.",
        unit="K",
        valid=Positive(),
        methods=MD,
    )
    energy_jump: float | None = option(
        None,
        "Stop if a step changes the total energy by more than this.",
        unit="kcal/mol",
        valid=Positive(),
        methods=MD,
    )
    energy_jump_share: float = option(
        0.1,
        "An energy jump must also exceed this share of the kinetic energy.",
        unit="dimensionless",
        valid=NotNegative(),
        methods=MD,
        needs="energy_jump",
    )
