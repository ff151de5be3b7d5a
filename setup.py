"""Map the source folders into the package `colmol` and build its Cython kernels.

Cython resolves `cimport colmol...` by folder, so the sources are first copied into that shape
under build/. Those of a folder `vector` are copied once for each instruction set and precision.
COLMOL_SANITIZE=1 makes the instrumented build of `make sanitize`, in a tree of its own.
"""

import os
import platform
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

FOLDERS = ("engine", "io", "analysis", "cli", "data")
SANITIZE = os.environ.get("COLMOL_SANITIZE") == "1"
BUILD = Path("build", "sanitize") if SANITIZE else Path("build")
STAGE = BUILD / "cython"
HEADERS = Path("engine", "kernels")
SHARED_UTILITIES = "colmol.engine.kernels._cython_utilities"

ISAS = {"baseline": ["-DVECTOR_BYTES=16"]}
if (
    platform.machine().lower() in ("x86_64", "amd64")
    and "universal" not in sysconfig.get_platform()
):
    ISAS["avx2"] = ["-DVECTOR_BYTES=32", "-mavx2", "-mfma"]
PRECISIONS = {"single": ["-DSINGLE=1"], "double": ["-DSINGLE=0"]}
DOUBLE_ONLY = {"rigid_water", "pair_histogram", "shell_potential"}
DOUBLE_ONLY |= {"site_sums", "body_physics", "dipole_waves", "lattice_sums"}
DOUBLE_ONLY |= {"body_forces", "body_changes", "soft_pairs"}
DOUBLE_ONLY |= {"wave_sums", "sphere_points", "pair_sums", "fit_sums", "group_histogram"}
DOUBLE_ONLY |= {"neighbour_energy", "pair_change", "waves", "wave_terms"}
DOUBLE_ONLY |= {"surrounding_sums", "layer_sums", "image_sums"}
FLAGS = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-wrapv",
    "-Wno-psabi",
    # Kernels are specialised by inlining functions that have constant arguments.
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
    "--param=max-completely-peeled-insns=1500",
]
if SANITIZE:
    FLAGS += ["-O1", "-g1", "-fsanitize=address,undefined,float-cast-overflow"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": os.environ.get("COLMOL_BOUNDS_CHECKS") == "1",
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
}


def packages() -> list[str]:
    markers = (marker for folder in FOLDERS for marker in Path(folder).rglob("__init__.py"))
    return ["colmol", *sorted(".".join(("colmol", *marker.parent.parts)) for marker in markers)]


def stage(source: Path, folder: Path) -> Path:
    target = STAGE / "colmol" / folder / source.name
    target.parent.mkdir(parents=True, exist_ok=True)
    for package in target.relative_to(STAGE).parents[:-1]:
        if not (marker := STAGE / package / "__init__.py").exists():
            marker.touch()
    if not target.exists() or target.read_bytes() != source.read_bytes():
        shutil.copyfile(source, target)
    return target


def variants(source: Path) -> dict[Path, list[str]]:
    """Return the compiler flags for each folder that a source is built into."""
    if source.parent.name != "vector":
        return {source.parent: []}
    return {
        source.parent / f"{isa}_{precision}": isa_flags + precision_flags
        for isa, isa_flags in ISAS.items()
        for precision, precision_flags in PRECISIONS.items()
        if precision == "double" or source.stem not in DOUBLE_ONLY
    }


def extensions() -> list[Extension]:
    utilities = STAGE.joinpath(*SHARED_UTILITIES.split(".")).with_suffix(".c")
    found = [Extension(SHARED_UTILITIES, [str(utilities)], extra_compile_args=["-O2", "-g0"])]
    headers = [str(header) for header in HEADERS.glob("*.h")]
    for source in sorted(path for folder in FOLDERS for path in Path(folder).rglob("*.p[xy][dx]")):
        for folder, flags in variants(source).items():
            staged = stage(source, folder)
            if source.suffix == ".pyx":
                found.append(
                    Extension(
                        ".".join(("colmol", *folder.parts, source.stem)),
                        [str(staged)],
                        include_dirs=[str(HEADERS)],
                        depends=headers,
                        extra_compile_args=FLAGS + flags,
                    )
                )
    return found


class BuildKernels(build_ext):
    """Build on every core, with OpenMP where the compiler has it."""

    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def copy_extensions_to_source(self) -> None:
        for extension in self.extensions:
            Path(*extension.name.split(".")[1:-1]).mkdir(exist_ok=True)
        super().copy_extensions_to_source()

    def build_extensions(self) -> None:
        if self.has_openmp():
            for extension in self.extensions:
                extension.extra_compile_args = [*extension.extra_compile_args, "-fopenmp"]
                extension.extra_link_args = ["-fopenmp"]
        else:
            print(
                "colmol: no OpenMP in this compiler; kernels will use one thread", file=sys.stderr
            )
        super().build_extensions()

    def has_openmp(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(
                "#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }\n"
            )
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True


if __name__ == "__main__":
    setup(
        packages=packages(),
        package_dir={"colmol": "api", **{f"colmol.{folder}": folder for folder in FOLDERS}},
        package_data={"": ["py.typed", "*.pyi", "*.prm", "*.xyz"]},
        include_package_data=False,
        ext_modules=cythonize(
            extensions(),
            include_path=[str(STAGE)],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_UTILITIES,
            nthreads=os.cpu_count() or 1,
        ),
        options={"build": {"build_base": str(BUILD)}},
        cmdclass={"build_ext": BuildKernels},
    )
