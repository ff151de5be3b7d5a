"""Map the source folders into the package `colmol`. `kernel_build/` compiles its kernels."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.append(str(Path(__file__).parent))

from kernel_build.compilation import BuildKernels, extensions
from kernel_build.sources import BUILD, FOLDERS, packages

if __name__ == "__main__":
    setup(
        packages=packages(),
        package_dir={"colmol": "api", **{f"colmol.{folder}": folder for folder in FOLDERS}},
        package_data={"": ["py.typed", "*.pyi", "*.prm", "*.xyz"]},
        include_package_data=False,
        ext_modules=extensions(),
        options={"build": {"build_base": str(BUILD)}},
        cmdclass={"build_ext": BuildKernels},
    )
