"""Which integrator, thermostat or barostat a word of a key file means."""

from colmol.engine.dynamics.settings import CHOICES
from colmol.io.tinker.keys.grammar import Line

# Names of Tinker, Tinker9 and Tinker-HP. They are whole words, whether or not we have the method.
_THEIRS = {
    "integrator": "brespa vrespa srespa obabo bussi lpiston bbk baoabpiston",
    "thermostat": "lpiston",
    "barostat": "lpiston montecarlo",
}
# Any word that begins with one of these means that method.
_STEMS = {"nose": "nose-hoover", "monte": "montecarlo", "rigid": "rigidbody"}
# Tinker-HP's names for two and three levels around a BAOAB step.
_SYNONYMS = {"baoabrespa": "srespa", "baoabrespa1": "respa1"}


def method_name(line: Line) -> str | None:
    """An unknown word is returned as it is: it is refused by the run that needs the method."""
    if not (word := line.option):
        line.warn(f"{line.keyword}: no method is named, so the line is ignored")
        return None
    names = [*CHOICES[line.keyword], *_THEIRS[line.keyword].split()]
    names += _SYNONYMS if line.keyword == "integrator" else ()
    if word not in names:
        stems = (name for stem, name in _STEMS.items() if word.startswith(stem) and name in names)
        word = next(stems, None) or line.completed(names) or word
    if word == "respa1":
        line.warn("respa1: this is Langevin dynamics with `friction`, as `baoabrespa1` is")
    return _SYNONYMS.get(word, word)
