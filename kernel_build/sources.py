"""Which extension modules there are, and from which sources they come."""

import os
import platform
import shutil
import sysconfig
from dataclasses import dataclass
from pathlib import Path

FOLDERS = ("engine", "io", "analysis", "cli", "data")
SANITIZE = os.environ.get("COLMOL_SANITIZE") == "1"
BUILD = Path("build", "sanitize") if SANITIZE else Path("build")
STAGE = BUILD / "cython"
HEADERS = Path("engine", "kernels")
SHARED_UTILITIES = "colmol.engine.kernels._cython_utilities"

ISAS = {"baseline": ("-DVECTOR_BYTES=16",)}
if (
    platform.machine().lower() in ("x86_64", "amd64")
    and "universal" not in sysconfig.get_platform()
):
    ISAS["avx2"] = ("-DVECTOR_BYTES=32", "-mavx2", "-mfma")
    _WIDE = ("-DVECTOR_BYTES=64", "-mavx2", "-mfma")
    # These are built only if COLMOL_EXTRA_ISAS names them. "wide" has the lanes of AVX-512 on any
    # processor with AVX2, for tests.
    _EXTRA = {"avx512": (*_WIDE, "-mavx512f", "-mavx512dq"), "wide": (*_WIDE, "-DPORTABLE_VECTORS")}
    for _name in filter(None, os.environ.get("COLMOL_EXTRA_ISAS", "").split(",")):
        if _name not in _EXTRA:
            raise SystemExit(f"COLMOL_EXTRA_ISAS names '{_name}'; it takes {' and '.join(_EXTRA)}")
        ISAS[_name] = _EXTRA[_name]
# A vector kernel with this line is not built for float32.
DOUBLE_ONLY = "# build: double precision only"
# And one with this line is not built for wider vectors.
NARROW_ONLY = "# build: at most 32 bytes"


@dataclass(frozen=True)
class Kernel:
    """One extension module. A source under `vector/` gives one for each `variant`."""

    source: Path
    isa: str | None = None
    precision: str | None = None

    @property
    def variant(self) -> str | None:
        return self.isa and f"{self.isa}_{self.precision}"

    @property
    def generic_name(self) -> str:
        return ".".join(("colmol", *self.source.with_suffix("").parts))

    @property
    def name(self) -> str:
        return self.generic_name.replace(".vector.", f".vector.{self.variant}.")

    @property
    def flags(self) -> list[str]:
        if self.isa is None:
            return []
        return [*ISAS[self.isa], f"-DSINGLE={int(self.precision == 'single')}"]


def packages() -> list[str]:
    """`api/` is the package `colmol` itself, and the other folders lie within it."""
    markers = (marker for folder in FOLDERS for marker in Path(folder).rglob("__init__.py"))
    inner = [marker.parent.parts for marker in markers]
    inner += [marker.parent.parts[1:] for marker in Path("api").rglob("__init__.py")]
    return sorted(".".join(("colmol", *parts)) for parts in inner)


def cython_files() -> list[Path]:
    return sorted(path for folder in FOLDERS for path in Path(folder).rglob("*.p[xy][dx]"))


def kernels() -> list[Kernel]:
    found = []
    for source in (path for path in cython_files() if path.suffix == ".pyx"):
        if "vector" not in source.parts:
            found.append(Kernel(source))
            continue
        text = source.read_text(encoding="utf-8")
        precisions = ("double",) if DOUBLE_ONLY in text else ("single", "double")
        isas = [x for x in ISAS if NARROW_ONLY not in text or "-DVECTOR_BYTES=64" not in ISAS[x]]
        found += [Kernel(source, isa, precision) for isa in isas for precision in precisions]
    return found


def stage() -> None:
    """Copy the sources into the shape of the package: Cython resolves `cimport` by folder."""
    wanted = {STAGE / "colmol" / source: source for source in cython_files()}
    for stale in set(STAGE.rglob("*.p[xy][dx]")) - wanted.keys():
        stale.unlink()
    for target, source in wanted.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        for package in target.relative_to(STAGE).parents[:-1]:
            if not (marker := STAGE / package / "__init__.py").exists():
                marker.touch()
        if not target.exists() or target.read_bytes() != source.read_bytes():
            shutil.copyfile(source, target)
