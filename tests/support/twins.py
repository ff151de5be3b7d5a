"""Plain numpy versions of the pair kernels, and finite differences. Slow, but obvious."""

import itertools

import numpy as np
from scipy.special import erfc

from colmol.engine.single_point import single_point


def all_pairs(system, cutoff):
    """Return i, j, the distance, and whether it is the unshifted pair; each pair comes twice."""
    n, cell = system.n_atoms, system.cell
    i, j = (index.ravel() for index in np.indices((n, n)))
    direct = system.position[j] - system.position[i]
    nearest, reach = cell.minimum_image(direct), [0, 0, 0]
    if cell.periodic:
        inverse_widths = np.linalg.norm(np.linalg.inv(cell.vectors), axis=0)
        reach = np.ceil(cutoff * inverse_widths + 1).astype(int)
    found = []
    for shift in itertools.product(*(range(-k, k + 1) for k in reach)):
        separation = nearest + np.array(shift) @ cell.vectors
        r = np.linalg.norm(separation, axis=1)
        near = (r <= (cutoff or np.inf)) & ((i != j) | (r > 0))
        intact = np.abs(separation[near] - direct[near]).max(axis=1, initial=0) < 1e-9
        found.append((i[near], j[near], r[near], intact))
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _by_pair(scaled, values, default, n, i, j, intact):
    table = np.full((n, n), default)
    first, second = scaled.atoms.T
    table[first, second] = table[second, first] = values
    return np.where(intact, table[i, j], default)


def _weights(term, i, j):
    """Return the weight between groups, and whether the pair counts at all."""
    weights = term.weights
    if weights is None:
        return 1.0, 1.0
    table = np.full((len(weights.within),) * 2, weights.between)
    np.fill_diagonal(table, weights.within)
    first, second = weights.selected.T
    table[first, second] = table[second, first] = weights.selected_weight
    return table[weights.group[i], weights.group[j]], weights.active[i] | weights.active[j]


def switch(term, r):
    u = 0 * r
    if term.switch is not None:
        u = np.clip((r - term.switch) / (term.cutoff - term.switch), 0, 1)
    return u, 1 - 10 * u**3 + 15 * u**4 - 6 * u**5


def vdw_shape(term, x):
    c = term.coefficients
    if term.potential == "lennard-jones":
        return x**-12 - 2 * x**-6
    if term.potential == "buffered-14-7":
        return ((1 + c[0]) / (x + c[0])) ** 7 * ((1 + c[1]) / (x**7 + c[1]) - 2)
    if term.potential == "buckingham":
        core = (c[0] * np.exp(-c[1] / 2) - 64 * c[2]) * (2 * x) ** -12
        return np.where(x < 0.5, core, c[0] * np.exp(-c[1] * x) - c[2] * x**-6)
    return sum(a * np.exp(-b * x**2) for a, b in c.reshape(-1, 2))


def vdw_by_atom(system, term):
    i, j, r, intact = all_pairs(system, term.cutoff)
    pairs = (system.n_atoms, i, j, intact)
    kinds = term.kind[i], term.kind[j]
    distance, depth = term.distance[kinds], term.depth[kinds]
    if term.one_four_distance is not None:
        one_four = _by_pair(term.scaled, term.scaled.one_four, False, *pairs)
        distance = np.where(one_four, term.one_four_distance[kinds], distance)
        depth = np.where(one_four, term.one_four_depth[kinds], depth)
    weight, counts = _weights(term, i, j)
    energy = depth * vdw_shape(term, r / np.where(distance > 0, distance, 1)) * switch(term, r)[1]
    energy *= _by_pair(term.scaled, term.scaled.scale, 1.0, *pairs) * weight * counts
    return np.bincount(i, energy / 2, system.n_atoms)


def coulomb_by_atom(system, term):
    """For Ewald, the real-space part alone."""
    i, j, r, intact = all_pairs(system, term.cutoff)
    weight, counts = _weights(term, i, j)
    scale = weight * _by_pair(term.scaled, term.scaled.scale, 1.0, system.n_atoms, i, j, intact)
    if term.ewald is not None:
        shape = (erfc(term.ewald.alpha * r) - 1 + scale) / (r + term.buffer)
    elif term.switch is not None:
        c, o, (u, factor) = term.switch, term.cutoff, switch(term, r)
        bump = (o - c) / (9.3 * c * o) * u**3 * (1 - u) ** 3 * (64 - 25 * u)
        shape = scale * ((1 / (r + term.buffer) - 2 / (c + o)) * factor + bump)
    else:
        shape = scale / (r + term.buffer)
    energy = term.constant * term.charge[i] * term.charge[j] * shape * counts
    return np.bincount(i, energy / 2, system.n_atoms)


def ewald_remainder(system, term):
    """The reciprocal sum wave by wave, with the self energy and the background."""
    alpha, q, cell = term.ewald.alpha, term.charge, system.cell
    reach = np.ceil(1.8 * alpha * np.linalg.norm(cell.vectors, axis=1)).astype(int)
    index = np.array([m for m in itertools.product(*(range(-k, k + 1) for k in reach)) if any(m)])
    wave = index @ np.linalg.inv(cell.vectors).T
    squared = (wave**2).sum(axis=1)
    amplitude = np.abs(np.exp(2j * np.pi * wave @ system.position.T) @ q) ** 2
    waves = (np.exp(-(np.pi**2) * squared / alpha**2) / squared * amplitude).sum()
    own = alpha / np.sqrt(np.pi) * (q**2).sum()
    background = np.pi * q.sum() ** 2 / (2 * cell.volume * alpha**2)
    return term.constant * (waves / (2 * np.pi * cell.volume) - own - background)


def numerical_slope(system, model, direction, step=1e-5, **options):
    def energy(distance):
        moved = system.replace(position=system.position + distance * direction)
        return single_point(moved, model, **options).total

    return (energy(step) - energy(-step)) / (2 * step)


def numerical_virial(system, model, strain, step=1e-6, **options):
    """The derivative of the energy as atoms and cell are strained together."""

    def energy(amount):
        matrix = np.eye(3) + amount * strain
        cell = system.cell.replace(vectors=system.cell.vectors @ matrix)
        strained = system.replace(position=system.position @ matrix, cell=cell)
        return single_point(strained, model, **options).total

    return (energy(step) - energy(-step)) / (2 * step)


def assert_derivatives(system, model, *, virial=True, tolerance=2e-6, **options):
    """The gradient and the virial are the derivatives of the energy, along random directions."""
    rng = np.random.default_rng(7)
    result = single_point(system, model, **options)
    assert np.abs(result.gradient).max() > 1e-6
    direction = rng.normal(size=system.position.shape)
    scale = np.linalg.norm(result.gradient) * tolerance
    slope = numerical_slope(system, model, direction, **options)
    np.testing.assert_allclose(np.vdot(result.gradient, direction), slope, rtol=0, atol=scale)
    if virial and system.cell.periodic:
        strain = rng.normal(size=(3, 3))
        strain += strain.T
        slope = numerical_virial(system, model, strain, **options)
        scale = np.linalg.norm(result.virial) * tolerance
        np.testing.assert_allclose(np.vdot(result.virial, strain), slope, rtol=0, atol=5 * scale)


def relative_rms(values, reference):
    return np.linalg.norm(values - reference) / np.linalg.norm(reference)
