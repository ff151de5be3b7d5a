"""`bar`."""

from click import echo

from colmol.analysis.energetics.reevaluation import make_bar_file
from colmol.analysis.free_energy.perturbation import bar_file_estimates
from colmol.cli.tinker.call import Call
from colmol.engine.errors import InputError

_ESTIMATES = {
    "forward_fep": "Free Energy via Forward FEP",
    "backward_fep": "Free Energy via Backward FEP",
    "free_energy": "Free Energy via BAR Iteration",
    "enthalpy_direct": "Enthalpy via Direct Estimate",
    "enthalpy": "Enthalpy via BAR Estimate",
}


def bar(call: Call) -> None:
    if call.letter("the task: 1 makes a .bar file, and 2 evaluates one", "12") == "1":
        _make(call)
    else:
        _evaluate(call)


def _make(call: Call) -> None:
    if call.key is not None:
        raise InputError(
            "bar takes each state from the key file beside its trajectory, not from -k"
        )
    states = [(call.archive("arc"), call.real("its temperature in K", 298)) for _ in range(2)]
    if call.next_word[:1].upper() in ("Y", "N"):
        call.word("whether to take energies from logs")  # they are always computed
    files, temperatures = zip(*states, strict=True)
    output = call.new_file(files[0], "bar")
    call.finish()
    trajectories, setups = zip(*(file.trajectory() for file in files), strict=True)
    titles = [file.title for file in files]
    make_bar_file(output, trajectories, setups, temperatures, titles, threads=call.threads)
    echo(f"\n Potential Energy Values Written To :  {output}")


def _evaluate(call: Call) -> None:
    file, frames = call.file("bar"), []
    for state in "AB":
        first = call.integer(f"the first and last frame of {state}, and the step", 1)
        last, step = (call.integer(x, 0) if call.next_word else 0 for x in ("last", "step"))
        if min(first, last, step) < 0:
            raise InputError(f"bar: the frames of {state} cannot be {first} {last} {step}")
        frames.append(slice(max(first, 1) - 1, last or None, step or 1))
    call.finish()
    result = bar_file_estimates(file.path, *frames).isel(pair=0)
    echo()
    for name, label in _ESTIMATES.items():
        value, error = float(result[name]), float(result[f"{name}_error"])
        echo(f" {label:36}{value:13.4f} +/-{error:9.4f} Kcal/mol")
    entropy = float(result["entropy"])
    echo(f" {'Entropy via BAR Estimate':36}{entropy:13.6f} Kcal/mol/K")
    echo(f" {'BAR Estimate of -T*dS':36}{-entropy * result.attrs['temperature']:13.4f} Kcal/mol")
