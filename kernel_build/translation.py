"""From Cython to the C that is compiled. Each source is translated once, for all its variants."""

import gc
import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension

from kernel_build.sources import BUILD, SHARED_UTILITIES, STAGE, Kernel, stage

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": os.environ.get("COLMOL_BOUNDS_CHECKS") == "1",
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "emit_code_comments": False,
}

_OWN_CODE = "/* #### Code section: module_code ### */"
_SUPPORT_CODE = "/* #### Code section: module_exttypes ### */"
_FUNCTION = re.compile(r"^static [^\n]*(?<!;)(?<!\*/)\n.*?^\}$", re.MULTILINE | re.DOTALL)
_HOLDS_GIL = re.compile(r'__Pyx_RefNannySetupContext\("[^"]*", 0\)')
_COMPUTES = re.compile(r"PyEval_SaveThread|UNBLOCK_THREADS|for \((?!;;)|while \(1\)")
_VECTOR_MODULE = re.compile(r'("colmol\.\w+\.kernels\.vector\.)')


def translate(kernels: list[Kernel]) -> None:
    stage()
    modules = {x.generic_name: STAGE / "colmol" / x.source for x in kernels}
    modules[SHARED_UTILITIES] = _translated(SHARED_UTILITIES)
    # Cython's trees hold little garbage, and looking for it takes a fifth of the time.
    gc.disable()
    cythonize(
        [Extension(name, [str(path)]) for name, path in modules.items()],
        include_path=[str(STAGE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED_UTILITIES,
        nthreads=os.cpu_count() or 1,
        quiet=True,
    )
    gc.enable()


def c_source(name: str, kernel: Kernel | None) -> Path:
    """Write the C of one module, unless it is there already. Cython's utilities have no kernel."""
    if kernel is None:
        return _translated(name)
    code = with_light_glue(_translated(kernel.generic_name).read_text(encoding="utf-8"))
    # A vector kernel imports the others of its own variant.
    code = _VECTOR_MODULE.sub(rf"\g<1>{kernel.variant}.", code)
    target = BUILD / "c" / f"{name}.c"
    target.parent.mkdir(parents=True, exist_ok=True)
    if not target.exists() or target.read_text(encoding="utf-8") != code:
        target.write_text(code, encoding="utf-8")
    return target


def with_light_glue(code: str) -> str:
    """Leave unoptimised what only handles Python objects: half of the compiler's time goes there.

    That is Cython's support code, and each function that holds the GIL throughout and has no loop
    over C values. A `cdef inline` function is always inlined, which specialises the kernels for
    their constant arguments.
    """
    start, end = code.index(_OWN_CODE), code.index(_SUPPORT_CODE)

    def marked(match: re.Match[str]) -> str:
        function = match.group()
        if function.startswith("static CYTHON_INLINE"):
            return f"__attribute__((always_inline)) {function}"
        unpacks_arguments = ' (wrapper)"' in function
        if unpacks_arguments or (_HOLDS_GIL.search(function) and not _COMPUTES.search(function)):
            return f"GLUE {function}"
        return function

    own = _FUNCTION.sub(marked, code[start:end])
    return f"{code[:start]}{own}ONLY_GLUE_FOLLOWS\n{code[end:]}"


def _translated(name: str) -> Path:
    return STAGE.joinpath(*name.split(".")).with_suffix(".c")
