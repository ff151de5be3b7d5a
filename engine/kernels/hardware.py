"""Which kernels run: instruction set, precision and threads."""

import importlib
import math
import numbers
import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from colmol.engine.base.affinity import allowed_cpus, unbind
from colmol.engine.base.cgroups import cpu_quota
from colmol.engine.base.limits import MOST_THREADS
from colmol.engine.errors import InputError, InputWarning, require_choice
from colmol.engine.kernels.common import machine

PRECISIONS = ("mixed", "double")
# With fewer atoms than this for each, another thread costs more than it saves.
_ATOMS_PER_THREAD = 250


def available_isas() -> tuple[str, ...]:
    """Return the instruction sets that this processor can run, the default last."""
    if not machine.has_avx2():
        return ("baseline",)
    extra = ["wide", *["avx512"] * machine.has_avx512()]
    built = [isa for isa in extra if any(Path(__file__).parent.glob(f"vector/{isa}_double/*/*.so"))]
    return ("baseline", *built, "avx2")


def available_cores() -> int:
    """Return `OMP_NUM_THREADS`, or else the processors that the job may keep busy."""
    unbind()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if limit.isdecimal() and int(limit) > 0:
        return min(int(limit), MOST_THREADS)
    return math.ceil(min(len(allowed_cpus()), cpu_quota()))


@dataclass(frozen=True)
class Platform:
    precision: str
    isa: str
    threads: int

    @classmethod
    def choose(
        cls, n_atoms: int, precision: str, threads: int | None = None, isa: str | None = None
    ) -> "Platform":
        """Fill in the defaults: the best instruction set, or `COLMOL_ISA`, and the useful cores."""
        require_choice("the precision", precision, PRECISIONS)
        isa = isa or os.environ.get("COLMOL_ISA", "").lower() or available_isas()[-1]
        require_choice("on this machine, the instruction set", isa, available_isas())
        if threads is None:
            useful = n_atoms // _ATOMS_PER_THREAD
            threads = min(available_cores(), useful) if useful > 1 and machine.has_openmp() else 1
        elif not isinstance(threads, numbers.Real) or threads not in range(1, MOST_THREADS + 1):
            raise InputError(f"threads={threads} must be from 1 to {MOST_THREADS}")
        elif threads > 1 and not machine.has_openmp():
            warnings.warn("this build has no OpenMP, so it uses one thread", InputWarning, 2)
            threads = 1
        elif threads > 1:
            unbind()
        return cls(precision, isa, int(threads))

    @property
    def single(self) -> bool:
        return self.precision == "mixed"

    @property
    def narrow(self) -> "Platform":
        """The same with vectors of at most 32 bytes, which the cells of Monte Carlo need."""
        return replace(self, isa="avx2") if self.isa in ("avx512", "wide") else self

    def kernel(self, name: str, *, double: bool = False, layer: str = "engine") -> ModuleType:
        """Import the build of a vector kernel that is meant for this platform."""
        width = "single" if self.single and not double else "double"
        return importlib.import_module(f"colmol.{layer}.kernels.vector.{self.isa}_{width}.{name}")
