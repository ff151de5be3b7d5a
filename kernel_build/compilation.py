"""The command that compiles the kernels: on every core, only what changed, and saying so."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Extension
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

from kernel_build.sources import BUILD, FOLDERS, HEADERS, ISAS, SANITIZE, SHARED_UTILITIES, kernels

PRELUDE = Path("kernel_build", "prelude.h")
FLAGS = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-wrapv",
    "-w",  # the C is Cython's, and a user can do nothing about its warnings
    "-Wno-psabi",
    "--param=max-completely-peeled-insns=1500",
]
if SANITIZE:
    FLAGS += ["-O1", "-g1", "-fsanitize=address,undefined,float-cast-overflow"]


def extensions() -> list[Extension]:
    """`BuildKernels` gives them their C sources, so that listing them costs nothing."""
    return [Extension(name, []) for name in (SHARED_UTILITIES, *(x.name for x in kernels()))]


def say(message: str) -> None:
    print(f"colmol: {message}", file=sys.stderr, flush=True)


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def run(self) -> None:
        if self.inplace or self.editable_mode:
            # pip names fresh folders for each editable build, which would compile everything again.
            self.build_lib, self.build_temp = str(BUILD / "editable"), str(BUILD / "objects")
        super().run()

    def copy_extensions_to_source(self) -> None:
        wanted = {Path(*x.name.split(".")[1:]) for x in self.extensions}
        for built in (path for folder in FOLDERS for path in Path(folder).rglob("*.so")):
            if built.with_name(built.name.partition(".")[0]) not in wanted:
                built.unlink()
        for extension in self.extensions:
            Path(*extension.name.split(".")[1:-1]).mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()

    def build_extensions(self) -> None:
        from kernel_build.translation import c_source, translate

        by_name = {kernel.name: kernel for kernel in kernels()}
        say("translating the kernels from Cython to C")
        translate(list(by_name.values()))
        openmp = ["-fopenmp"] if self._has_openmp() else []
        if not openmp:
            say("this compiler has no OpenMP, so the kernels will use one thread")
        headers = [*HEADERS.rglob("*.h"), PRELUDE, Path(os.path.relpath(__file__))]
        for extension in self.extensions:
            kernel = by_name.get(extension.name)
            own = [*kernel.flags, "-include", str(_prelude(kernel.isa))] if kernel else ["-O1"]
            extension.sources = [str(c_source(extension.name, kernel))]
            extension.depends, extension.include_dirs = list(map(str, headers)), [str(HEADERS)]
            extension.extra_compile_args, extension.extra_link_args = FLAGS + openmp + own, openmp
        self._pending = [x.name for x in self.extensions if self._is_stale(x)]
        self._count = itertools.count(1)
        if self._pending:
            say(f"compiling {len(self._pending)} modules on {self.parallel} cores")
            self._precompile(FLAGS + openmp)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        if extension.name in self._pending:
            super().build_extension(extension)
            say(f"[{next(self._count)}/{len(self._pending)}] {extension.name}")

    def _is_stale(self, extension: Extension) -> bool:
        built = Path(self.get_ext_fullpath(extension.name))
        newest = max(Path(x).stat().st_mtime for x in extension.sources + extension.depends)
        return bool(self.force) or not built.exists() or built.stat().st_mtime < newest

    def _precompile(self, flags: list[str]) -> None:
        """GCC takes `prelude.h.gch` in place of the header. Other compilers read the header."""
        compiler = self.compiler.compiler_so
        is_gcc = b"Free Software" in subprocess.check_output([compiler[0], "--version"])
        includes = [f"-I{folder}" for folder in self.compiler.include_dirs]
        for isa in (None, *ISAS):
            (header := _prelude(isa)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(PRELUDE, header)
            (parsed := header.with_suffix(".h.gch")).unlink(missing_ok=True)
            if is_gcc:
                options = [*includes, *flags, *ISAS.get(isa or "", ())]
                subprocess.run([*compiler, *options, str(header), "-o", str(parsed)], check=False)

    def _has_openmp(self) -> bool:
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


def _prelude(isa: str | None) -> Path:
    return BUILD / "headers" / (isa or "scalar") / PRELUDE.name
