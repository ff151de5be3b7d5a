"""Multipoles and polarization from dense Cartesian tensors, for small systems without a cell."""

import itertools

import numpy as np

from colmol.engine.terms.nonbonded.local_moments import FRAMES


def unit(vector):
    return vector / np.linalg.norm(vector)


def rotated(system, moments):
    dipoles, quadrupoles = [], []
    for atom, (frame, axes) in enumerate(zip(moments.frame, moments.axes, strict=True)):
        r, turn = system.position, np.eye(3)
        if frame != "none":
            z, hint = np.array(FRAMES[frame]) @ [unit(r[other] - r[atom]) for other in axes]
            z = unit(z)
            if frame == "z-only":
                hint = np.eye(3)[int(abs(z[0]) > 0.707)]
            x = unit(hint - (hint @ z) * z)
            turn = np.column_stack([x, np.cross(z, x), z])
            if frame == "z-then-x" and np.linalg.det(r[[atom, axes[0], axes[1]]] - r[axes[2]]) < 0:
                turn[:, 1] *= -1
        dipoles.append(turn @ moments.dipole[atom])
        quadrupoles.append(turn @ moments.quadrupole[atom] @ turn.T)
    return np.array(dipoles), np.array(quadrupoles)


def gradient_tensor(d, rank, damping):
    """The rank-th derivative of 1/r, with a factor from `damping` on each power of r."""
    tensor = np.zeros((3,) * rank)
    for index in itertools.product(range(3), repeat=rank):
        tensor[index] = _derivative(d, index, 0, damping)
    return tensor


def _derivative(d, index, rung, damping, factors=()):
    """Of the ladder's rung times the components `factors` of d, along the axes `index`."""
    if not index:
        size = np.prod(np.arange(1, 2 * rung, 2)) / np.linalg.norm(d) ** (2 * rung + 1)
        return damping[rung] * size * np.prod(d[list(factors)])
    total = -_derivative(d, index[1:], rung + 1, damping, (*factors, index[0]))
    for k in (k for k, axis in enumerate(factors) if axis == index[0]):
        total += _derivative(d, index[1:], rung, damping, factors[:k] + factors[k + 1 :])
    return total


def _potential_derivative(site, d, rank, damping):
    """At d from a site (q, μ, Q)."""
    return sum(
        (-1) ** n * np.tensordot(gradient_tensor(d, rank + n, damping), moment, n)
        for n, moment in enumerate(site)
    )


def _scales(scaled, n):
    table = np.ones((n, n))
    table[*scaled.atoms.T] = table[*scaled.atoms.T[::-1]] = scaled.scale
    return table


def _pairs(system, term):
    for i, k in itertools.permutations(range(system.n_atoms), 2):
        d = system.position[i] - system.position[k]
        if np.linalg.norm(d) <= (term.cutoff or np.inf):
            yield i, k, d


def permanent_energy(system, term):
    sites = list(zip(term.moments.charge, *rotated(system, term.moments), strict=True))
    scale = _scales(term.scaled, system.n_atoms)
    return term.constant * sum(
        scale[i, k] * np.vdot(moment, _potential_derivative(sites[k], d, rank, np.ones(5)))
        for i, k, d in _pairs(system, term)
        for rank, moment in enumerate(sites[i] if i < k else [])
    )


def induction(system, term):
    """Return α, T, and the direct and polar fields, over the 3N components."""
    n, alpha = system.n_atoms, term.polarizability
    sites = list(zip(term.moments.charge, *rotated(system, term.moments), strict=True))
    direct, polar, mutual = (_scales(x, n) for x in (term.direct, term.polar, term.mutual))
    fields, tensor = np.zeros((2, n, 3)) + term.field / term.constant, np.zeros((n, 3, n, 3))
    for i, k, d in _pairs(system, term):
        damping = np.ones(4)
        if alpha[i] * alpha[k] > 0:
            thole = term.thole[term.kind[i], term.kind[k]]
            v = thole * np.linalg.norm(d) ** 3 / np.sqrt(alpha[i] * alpha[k])
            damping -= np.exp(-v) * np.array([0, 1, 1 + v, 1 + v + 0.6 * v**2])
        field = -_potential_derivative(sites[k], d, 1, damping)
        fields[:, i] += direct[i, k] * field, polar[i, k] * field
        tensor[i, :, k] = mutual[i, k] * gradient_tensor(d, 2, damping)
    return np.repeat(alpha, 3), tensor.reshape(3 * n, -1), *fields.reshape(2, -1)


def induced_dipoles(term, alpha, tensor, direct, polar):
    dipoles = alpha * direct
    if term.method == "mutual":
        return np.linalg.solve(np.eye(len(alpha)) - alpha[:, None] * tensor, dipoles)
    if term.method == "opt":
        rounds = [dipoles]
        for _ in term.coefficients[1:]:
            rounds.append(alpha * (direct + tensor @ rounds[-1]))
        return term.coefficients @ rounds
    if term.method == "direct":
        return dipoles
    # Both systems at once, with the residuals already multiplied by α.
    inverse = np.divide(1, alpha, out=np.zeros_like(alpha), where=alpha > 0)
    residual = search = alpha * (np.array([dipoles, alpha * polar]) @ tensor)
    if not term.tcg_guess:
        residual = search = alpha * np.array([direct, polar])
        dipoles = 0 * dipoles
    for _ in range(int(term.method[-1])):
        size, pushed = residual[0] @ (inverse * residual[1]), search - alpha * (search @ tensor)
        length = size / (search[0] @ (inverse * pushed[1]))
        dipoles, residual = dipoles + length * search[0], residual - length * pushed
        search = residual + residual[0] @ (inverse * residual[1]) / size * search
    return dipoles + term.tcg_peek * residual[0]
