from collections.abc import Callable

from colmol.io.molsim.analyses.asking import Asking, Found

READERS: dict[str, Callable[[Asking], Found]] = {}
