"""The tables over pairs of kinds, for the atoms of two models together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Strings
from colmol.engine.base.table import same
from colmol.engine.terms.nonbonded.van_der_waals import DEPTH_RULES, RADIUS_RULES

Mixing = tuple[str, str] | None

_USUAL = {"buffered-14-7": ("cubic-mean", "hhg")}
_LORENTZ_BERTHELOT = ("arithmetic", "geometric")
_TOLERANCE = 1e-6


def pair_columns(term: Any) -> list[str]:
    return [name for name, x in term.layout().items() if x.dimensions == ("kind", "kind")]


def joined_kinds(first: Any, second: Any, names: tuple[Strings, Strings], mixing: Mixing) -> Any:
    """Return `kind` and the tables. Two kinds with an atom's name and their own entries in common
    are twins, and a pair that either model has a twin of keeps that model's entry."""
    changes: dict[str, Any] = {}
    if isinstance(first, terms.TabulatedPairs):
        new = tuple(x for x in second.tables if not any(same(x, y) for y in first.tables))
        changes["tables"] = known = first.tables + new
        place = [next(k for k, y in enumerate(known) if same(x, y)) for x in second.tables]
        second = second.replace(tables=known, table=np.array([*place, -1])[second.table])
    both = (first, second)
    columns = [x for x in pair_columns(first) if any(getattr(t, x) is not None for t in both)]
    a, b = (np.stack([_table(term, x) for x in columns], axis=-1).astype(float) for term in both)
    n, in_common = len(a), _names_in_common(first.kind, second.kind, names, (len(a), len(b)))
    if same(a, b) and not (in_common - np.diag(np.diag(in_common))).any():
        tables = {name: a[..., k] for k, name in enumerate(columns)}
        return changes | tables | {"kind": np.concatenate([first.kind, second.kind])}
    alike = _close(np.einsum("kkc->kc", a)[:, None], np.einsum("kkc->kc", b)).all(axis=-1)
    twins = in_common * alike
    by_first = np.where(twins.any(axis=0)[None, :, None], a[:, twins.argmax(axis=0)], np.nan)
    by_second = np.where(twins.any(axis=1)[:, None, None], b[twins.argmax(axis=1)], np.nan)
    known_twice = ~np.isnan(by_first + by_second)
    _refuse(both, names, known_twice & ~_close(by_first, by_second), "the models disagree on")
    cross = np.where(np.isnan(by_first), by_second, by_first)
    if np.isnan(cross).any():
        cross = np.where(np.isnan(cross), _by_rule(first, second, columns, mixing), cross)
    _refuse(both, names, np.isnan(cross), "neither model has a potential for")
    whole = np.vstack([np.hstack([a, cross]), np.hstack([cross.transpose(1, 0, 2), b])])
    used, kind = np.unique(np.concatenate([first.kind, second.kind + n]), return_inverse=True)
    whole = whole[used][:, used]
    _, distinct, which = np.unique(whole.reshape(len(used), -1), True, True, axis=0)
    tables = {name: whole[distinct][:, distinct, k] for k, name in enumerate(columns)}
    return changes | tables | {"kind": which.ravel()[kind]}


def _table(term: Any, name: str) -> Any:
    own = getattr(term, name)
    return getattr(term, name.removeprefix("one_four_")) if own is None else own


def _close(first: NDArray[Any], second: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(np.isclose(first, second, rtol=_TOLERANCE, atol=0))


def _names_in_common(
    first: NDArray[Any],
    second: NDArray[Any],
    names: tuple[Strings, Strings],
    sizes: tuple[int, int],
) -> NDArray[Any]:
    known, which = np.unique(np.concatenate(names), return_inverse=True)
    has = np.zeros((sum(sizes), len(known)), int)
    has[np.concatenate([first, second + sizes[0]]), which] = 1
    return has[: sizes[0]] @ has[sizes[0] :].T


def _refuse(
    both: tuple[Any, Any], names: tuple[Strings, Strings], bad: NDArray[Any], cause: str
) -> None:
    for kinds in np.argwhere(bad.any(axis=-1)):
        found = [x[term.kind == k] for term, x, k in zip(both, names, kinds, strict=True)]
        if all(map(len, found)):
            raise both[0].error(f"{cause} the pair of {found[0][0]} and {found[1][0]}")


def _by_rule(first: Any, second: Any, columns: list[str], mixing: Mixing) -> Floats:
    """Return the entries for kinds of the first with kinds of the second; NaN without a rule."""
    a, b = (np.diag(getattr(term, columns[0])) for term in (first, second))
    tables = [np.full((len(a), len(b)), np.nan)]
    if isinstance(first, terms.VanDerWaals):
        depth = np.concatenate([np.diag(first.depth), np.diag(second.depth)])
        radius = np.concatenate([a, b]) / 2
        site = (radius > 0) & (depth != 0)
        mixed = terms.mix(radius, depth, *(mixing or _rules(first, second)))
        distance, well = ((x * np.outer(site, site))[: len(a), len(a) :] for x in mixed)
        tables = [distance if name.endswith("distance") else well for name in columns]
    elif isinstance(first, terms.Polarization):
        smaller = np.minimum.outer(a, b)
        tables = [np.where(smaller == 0, np.maximum.outer(a, b), smaller)]
    elif isinstance(first, terms.HardSpheres):
        additive = (_close(t.contact, np.add.outer(x, x) / 2) for t, x in [(first, a), (second, b)])
        tables = [np.add.outer(a, b) / 2] if all(x.all() for x in additive) else tables
    return np.stack(tables, axis=-1)


def _rules(first: terms.VanDerWaals, second: terms.VanDerWaals) -> tuple[str, str]:
    """The tables show their rules. Where they leave a choice, take the usual one of the form."""
    found = []
    for which, usual in enumerate(_USUAL.get(first.potential, _LORENTZ_BERTHELOT)):
        fitting = _fitting(first, which) & _fitting(second, which)
        if usual not in fitting and len(fitting) != 1:
            raise first.error(
                f"the models show no one rule for mixing {('radii', 'depths')[which]}; give "
                "`mixing`, such as ('arithmetic', 'geometric')"
            )
        found.append(usual if usual in fitting else fitting.pop())
    return found[0], found[1]


def _fitting(term: terms.VanDerWaals, which: int) -> set[str]:
    """The rules that explain the most pairs, and at least half; the others have their own entry."""
    radius, depth = np.diag(term.distance) / 2, np.diag(term.depth)
    site = (radius > 0) & (depth != 0)
    pairs, scores = np.triu(np.outer(site, site), 1), {}
    for rule in (RADIUS_RULES, DEPTH_RULES)[which]:
        rules = (rule, "geometric") if which == 0 else ("arithmetic", rule)
        mixed = terms.mix(radius, depth, *rules)[which]
        scores[rule] = int(_close(mixed, (term.distance, term.depth)[which])[pairs].sum())
    least = max(*scores.values(), pairs.sum() / 2)
    return {rule for rule, score in scores.items() if score >= least}
