"""The declarations of a run's options, and what is derived from them."""

import dataclasses
import inspect
import typing
import warnings

import pytest
from numpy.typing import ArrayLike

import colmol
from colmol.cli.commands.simulation import run as command
from colmol.engine.base.options import Count, Finite, NotNegative, OneOf, Positive
from colmol.engine.dynamics.settings import CHOICES, Dynamics
from colmol.engine.kernels.hardware import PRECISIONS
from colmol.io.store import read_attributes
from colmol.runs import running
from colmol.runs.options import OPTIONS, RunOptions


@pytest.fixture(scope="module")
def water():
    return colmol.build({"tip3p": 27}, cutoff=4.5)


def test_the_signature_has_the_declared_names_types_and_defaults():
    parameters = dict(inspect.signature(colmol.run).parameters)
    del parameters["source"], parameters["store"]
    assert parameters.keys() == OPTIONS.keys()
    names = vars(running) | {"ArrayLike": ArrayLike, "System": colmol.System}
    declared = typing.get_type_hints(RunOptions, localns=names)
    for name, parameter in parameters.items():
        if parameter.default is None:
            assert parameter.annotation == declared[name] | None, name
        else:
            assert parameter.annotation == declared[name], name
            assert parameter.default == OPTIONS[name].default, name


def test_the_declarations_refer_to_what_exists():
    for choices in CHOICES.values():
        for choice in choices.values():
            assert {*choice.options, *choice.defaults, *choice.prefers} <= OPTIONS.keys()
    assert {each.needs for each in OPTIONS.values()} <= {"", *OPTIONS}
    assert {each.needs_move for each in OPTIONS.values()} <= {"", *colmol.moves.__all__}
    assert OPTIONS["precision"].valid.choices == PRECISIONS


def test_the_command_offers_every_choice():
    flags = {each.name: each for each in command.params}
    assert flags.keys() >= {name for name, each in OPTIONS.items() if each.flag}
    for selector, choices in CHOICES.items():
        assert set(flags[selector].metavar.split("|")) >= choices.keys()
    assert "in fs.  [default: 1]" in flags["dt"].help


WRONG = {Count: -1, Finite: float("nan"), NotNegative: -1.0, Positive: 0.0, OneOf: "other"}


@pytest.mark.parametrize("name", [x for x, each in OPTIONS.items() if type(each.valid) in WRONG])
def test_a_value_out_of_range_is_refused_by_name(name, water, tmp_path):
    with pytest.raises(colmol.InputError, match=name.replace("_", ".")):
        colmol.run(water, tmp_path / "run.zarr", **{name: WRONG[type(OPTIONS[name].valid)]})


@pytest.mark.parametrize(
    ("settings", "name", "cause"),
    [
        ({"ensemble": "nve"}, "friction", "ensemble 'nve'"),
        ({"thermostat": "langevin"}, "tau_temperature", "thermostat 'langevin'"),
        ({"barostat": "monte-carlo"}, "volume_move", "ensemble 'nvt'"),
        ({"ensemble": "npt"}, "volume_move", "barostat 'bussi'"),
        ({"thermostat": "dpd"}, "friction", None),
        ({"ensemble": "npt", "barostat": "monte-carlo"}, "volume_move", None),
    ],
)
def test_a_warning_names_the_choice_that_leaves_an_option_without_effect(settings, name, cause):
    with warnings.catch_warnings(record=True, action="always") as caught:
        Dynamics(seed=1, **settings).check_effect({name})
    expected = [f"`{name}` has no effect with the {cause}"] if cause else []
    assert [str(each.message) for each in caught] == expected


@pytest.mark.parametrize(
    ("settings", "given", "tau"),
    [
        ({}, {}, 1.0),
        ({"tau_temperature": 0.3}, {}, 0.3),
        ({"tau_temperature": 0.3}, {"tau_temperature": 0.4}, 0.4),
    ],
)
def test_the_caller_overrides_the_input_and_that_the_default(settings, given, tau, water, tmp_path):
    setup = dataclasses.replace(water, settings=settings)
    run = colmol.run(setup, tmp_path / "run.zarr", steps=0, thermostat="nose-hoover", **given)
    assert read_attributes(run.path)["settings"]["tau_temperature"] == tau


@pytest.mark.parametrize(
    ("settings", "given", "expected"),
    [
        ({}, {"ensemble": "nph"}, {"barostat": "nose-hoover", "tau_pressure": 10}),
        ({"barostat": "bussi"}, {"ensemble": "nph"}, {"barostat": "nose-hoover"}),
        ({"barostat": "monte-carlo"}, {"ensemble": "nph"}, {"barostat": "monte-carlo"}),
        ({}, {"integrator": "ghmc"}, {"thermostat": "langevin", "barostat": "monte-carlo"}),
        ({}, {"integrator": "ghmc", "ensemble": "npt", "barostat": "bussi"}, {"barostat": "bussi"}),
        (
            {"integrator": "nose-hoover", "thermostat": "bussi"},
            {},
            {"ensemble": "npt", "barostat": "nose-hoover", "tau_temperature": 1},
        ),
        (
            {"integrator": "nose-hoover"},
            {"ensemble": "nvt"},
            {"integrator": "verlet", "thermostat": "nose-hoover"},
        ),
    ],
)
def test_one_choice_implies_others(settings, given, expected, water, tmp_path):
    setup = dataclasses.replace(water, settings=settings)
    run = colmol.run(setup, tmp_path / "run.zarr", steps=0, **given)
    assert read_attributes(run.path)["settings"].items() >= expected.items()


def test_a_barostat_that_drains_the_enthalpy_gives_a_warning(water, tmp_path):
    with pytest.warns(colmol.InputWarning, match="'berendsen' does not conserve the enthalpy"):
        colmol.run(water, tmp_path / "run.zarr", steps=0, ensemble="nph", barostat="berendsen")


def test_the_settings_of_a_setup_can_repartition_its_masses(water, tmp_path):
    setup = dataclasses.replace(water, settings={"hydrogen_mass": 3.0})
    run = colmol.run(setup, tmp_path / "run.zarr", steps=0)
    assert colmol.load(run.path).system.topology.mass.min() == pytest.approx(3.0)
