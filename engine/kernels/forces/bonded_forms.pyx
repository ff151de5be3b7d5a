"""The energy and gradient of one row, for each form. `forces/bonded.py` lays out the parameters."""

from libc.math cimport M_PI, copysign, cos, exp, fabs, floor, sin

from colmol.engine.kernels.common.geometry cimport (
    cross,
    dot,
    load_point,
    nearest_image,
    norm,
    point,
)
from colmol.engine.kernels.forces.internal_coordinates cimport (
    angle,
    dihedral,
    dihedral_direction,
    distance,
    elevation,
    height,
    outside,
    projected_angle,
    signed_volume,
)

ctypedef double (*Coordinate)(const vec3*, vec3*) noexcept nogil


cdef inline void chain(Row* row, int n_atoms, double slope) noexcept nogil:
    """Turn the gradient of a coordinate into that of the energy."""
    cdef int k
    for k in range(n_atoms):
        row.gradient[k] = row.gradient[k] * slope


cdef inline double harmonic(Row* row, int n_atoms, double x) noexcept nogil:
    chain(row, n_atoms, 2 * row.parameter[0] * x)
    return row.parameter[0] * x * x


cdef inline double anharmonic(Row* row, int n_atoms, double x, double sign) noexcept nogil:
    cdef const double* c = row.constant
    cdef double stiffness = row.parameter[0]
    cdef double slope = x * (2 + x * (3 * c[0] + x * (4 * c[1] + x * (5 * c[2] + x * 6 * c[3]))))
    chain(row, n_atoms, sign * stiffness * slope)
    return stiffness * x * x * (1 + x * (c[0] + x * (c[1] + x * (c[2] + x * c[3]))))


cdef inline double flat_bottomed(Row* row, int n_atoms, double value) noexcept nogil:
    return harmonic(row, n_atoms, outside(value, row.parameter[1], row.parameter[2]))


cdef double bonds(Row* row) noexcept nogil:
    return anharmonic(row, 2, distance(row.position, row.gradient) - row.parameter[1], 1)


cdef inline double powered(Row* row, int n_atoms, double x) noexcept nogil:
    cdef double lower = row.parameter[0]
    cdef int _
    for _ in range(1, <int>row.parameter[2]):
        lower *= x
    chain(row, n_atoms, row.parameter[2] * lower)
    return lower * x


cdef double power_bonds(Row* row) noexcept nogil:
    return powered(row, 2, distance(row.position, row.gradient) - row.parameter[1])


cdef double power_angles(Row* row) noexcept nogil:
    return powered(row, 3, angle(row.position, row.gradient) - row.parameter[1])


cdef double morse_bonds(Row* row) noexcept nogil:
    cdef double depth = row.parameter[0], steepness = row.parameter[1]
    cdef double decay = exp(-steepness * (distance(row.position, row.gradient) - row.parameter[2]))
    chain(row, 2, 2 * depth * steepness * decay * (1 - decay))
    return depth * (1 - decay) * (1 - decay)


cdef double angles(Row* row) noexcept nogil:
    return anharmonic(row, 3, angle(row.position, row.gradient) - row.parameter[1], 1)


cdef double in_plane_angles(Row* row) noexcept nogil:
    return anharmonic(row, 4, projected_angle(row.position, row.gradient) - row.parameter[1], 1)


cdef double cosine_angles(Row* row) noexcept nogil:
    cdef double amplitude = row.parameter[0], periodicity = row.parameter[1]
    cdef double turn = periodicity * angle(row.position, row.gradient) - row.parameter[2]
    chain(row, 3, -amplitude * periodicity * sin(turn))
    return amplitude * (1 + cos(turn))


cdef double torsions(Row* row) noexcept nogil:
    """Parameters: Σ V, then V cos γ and V sin γ for each fold."""
    cdef double cosine, sine, cosine_n = 1, sine_n = 0, energy = row.parameter[0], slope = 0
    cdef const double* fold = row.parameter + 1
    cdef int n
    dihedral_direction(row.position, row.gradient, &cosine, &sine)
    for n in range(<int>row.constant[0]):
        cosine_n, sine_n = cosine_n * cosine - sine_n * sine, sine_n * cosine + cosine_n * sine
        energy += fold[2 * n] * cosine_n + fold[2 * n + 1] * sine_n
        slope += (n + 1) * (fold[2 * n + 1] * cosine_n - fold[2 * n] * sine_n)
    chain(row, 4, slope)
    return energy


cdef double pi_torsions(Row* row) noexcept nogil:
    cdef const vec3* p = row.position
    cdef vec3* g = row.gradient
    cdef vec3 a1 = p[0] - p[3], a2 = p[1] - p[3], b1 = p[4] - p[2], b2 = p[5] - p[2]
    cdef vec3 path[4]
    cdef vec3 along[4]
    cdef double cosine, sine
    path[0], path[1], path[2], path[3] = p[2] + cross(a1, a2), p[2], p[3], p[3] + cross(b1, b2)
    dihedral_direction(path, along, &cosine, &sine)
    g[0], g[1] = cross(a2, along[0]), cross(along[0], a1)
    g[4], g[5] = cross(b2, along[3]), cross(along[3], b1)
    g[2] = along[0] + along[1] - g[4] - g[5]
    g[3] = along[2] + along[3] - g[0] - g[1]
    chain(row, 6, 4 * row.parameter[0] * sine * cosine)
    return 2 * row.parameter[0] * sine * sine


cdef double impropers(Row* row) noexcept nogil:
    cdef double value = dihedral(row.position, row.gradient)
    return harmonic(row, 4, value - copysign(row.parameter[1], value))


cdef double plane_distances(Row* row) noexcept nogil:
    cdef double value = height(row.position, row.gradient)
    return anharmonic(row, 4, fabs(value), copysign(1, value))


cdef double out_of_plane_bends(Row* row) noexcept nogil:
    cdef double value = elevation(row.position, row.gradient)
    return anharmonic(row, 4, fabs(value), copysign(1, value))


cdef double stretch_bends(Row* row) noexcept nogil:
    """Parameters: two constants, two lengths and the angle."""
    cdef const double* c = row.parameter
    cdef vec3 first[2]
    cdef vec3 second[2]
    cdef double bend = angle(row.position, row.gradient) - c[4]
    cdef double stretch = c[0] * (distance(row.position, first) - c[2])
    cdef int k
    stretch += c[1] * (distance(row.position + 1, second) - c[3])
    chain(row, 3, stretch)
    for k in range(2):
        row.gradient[k] = row.gradient[k] + first[k] * (c[0] * bend)
        row.gradient[k + 1] = row.gradient[k + 1] + second[k] * (c[1] * bend)
    return stretch * bend


cdef inline double coupled_torsion(Row* row, Coordinate coordinate, int n_atoms) noexcept nogil:
    """Couple a torsion to each `coordinate` of `n_atoms` successive atoms along it.

    Parameters: three cos γ, three sin γ, then each coordinate's ideal value and three amplitudes.
    """
    cdef const double* c = row.parameter
    cdef vec3 twist[4]
    cdef vec3 own[3]
    cdef double wave[3]
    cdef double wave_slope[3]
    cdef double cosine, sine, cosine_n = 1, sine_n = 0, energy = 0, slope = 0, offset, strength
    cdef int n, first, k
    dihedral_direction(row.position, twist, &cosine, &sine)
    for n in range(3):
        cosine_n, sine_n = cosine_n * cosine - sine_n * sine, sine_n * cosine + cosine_n * sine
        wave[n] = 1 + c[n] * cosine_n + c[3 + n] * sine_n
        wave_slope[n] = (n + 1) * (c[3 + n] * cosine_n - c[n] * sine_n)
    for k in range(4):
        row.gradient[k] = point(0, 0, 0)
    for first in range(5 - n_atoms):
        c = row.parameter + 6 + 4 * first
        offset = coordinate(row.position + first, own) - c[0]
        strength = c[1] * wave[0] + c[2] * wave[1] + c[3] * wave[2]
        energy += offset * strength
        slope += offset * (c[1] * wave_slope[0] + c[2] * wave_slope[1] + c[3] * wave_slope[2])
        for k in range(n_atoms):
            row.gradient[first + k] = row.gradient[first + k] + own[k] * strength
    for k in range(4):
        row.gradient[k] = row.gradient[k] + twist[k] * slope
    return energy


cdef double stretch_torsions(Row* row) noexcept nogil:
    return coupled_torsion(row, distance, 2)


cdef double angle_torsions(Row* row) noexcept nogil:
    return coupled_torsion(row, angle, 3)


cdef inline int interval_of(double value, const double* knots, int n_knots) noexcept nogil:
    cdef int k = 0
    while k < n_knots - 2 and value >= knots[k + 1]:
        k += 1
    return k


cdef inline double within_turn(double value, double start) noexcept nogil:
    return value - 2 * M_PI * floor((value - start) / (2 * M_PI))


cdef double torsion_map(Row* row) noexcept nogil:
    """Constants: the two knot counts, whether periodic, the knots, then 4 × 4 powers a patch."""
    cdef int n_first = <int>row.constant[0], n_second = <int>row.constant[1], i, j, k
    cdef const double* first_knots = row.constant + 3
    cdef const double* second_knots = first_knots + n_first
    cdef const double* c
    cdef const vec3* p = row.position
    cdef vec3 second_gradient[4]
    cdef double hand = -1 if dot(p[5] - p[2], cross(p[1] - p[2], p[3] - p[2])) < 0 else 1
    cdef double x = hand * dihedral(p, row.gradient), y = hand * dihedral(p + 1, second_gradient)
    cdef double energy = 0, slope_x = 0, slope_y = 0, weight = row.parameter[0]
    if row.constant[2]:
        x, y = within_turn(x, first_knots[0]), within_turn(y, second_knots[0])
    i, j = interval_of(x, first_knots, n_first), interval_of(y, second_knots, n_second)
    x, y = x - first_knots[i], y - second_knots[j]
    c = second_knots + n_second + 16 * (i * (n_second - 1) + j)
    for k in range(0, 16, 4):
        slope_x = slope_x * x + energy
        energy = energy * x + ((c[k] * y + c[k + 1]) * y + c[k + 2]) * y + c[k + 3]
        slope_y = slope_y * x + (3 * c[k] * y + 2 * c[k + 1]) * y + c[k + 2]
    chain(row, 4, weight * hand * slope_x)
    row.gradient[4] = point(0, 0, 0)
    row.gradient[5] = point(0, 0, 0)
    for k in range(4):
        row.gradient[k + 1] = row.gradient[k + 1] + second_gradient[k] * (weight * hand * slope_y)
    return weight * energy


cdef double position_restraints(Row* row) noexcept nogil:
    """Parameters: stiffness, radius, the target, and 1 or 0 for each axis."""
    cdef vec3 axes = load_point(row.parameter + 5)
    cdef vec3 offset = (row.position[0] - load_point(row.parameter + 2)) * axes
    offset = nearest_image(row.lattice, offset) * axes
    cdef double length = norm(offset)
    row.position[0] = offset
    row.gradient[0] = offset * (1 / max(length, 1e-12))
    return harmonic(row, 1, max(length - row.parameter[1], 0.0))


cdef double distance_restraints(Row* row) noexcept nogil:
    cdef vec3* p = row.position
    if row.parameter[3]:
        p[1] = p[0] + nearest_image(row.lattice, p[1] - p[0])
    return flat_bottomed(row, 2, distance(p, row.gradient))


cdef double angle_restraints(Row* row) noexcept nogil:
    return flat_bottomed(row, 3, angle(row.position, row.gradient))


cdef double torsion_restraints(Row* row) noexcept nogil:
    """Parameters: stiffness, the middle of the allowed arc, and half of its length."""
    cdef double offset = within_turn(dihedral(row.position, row.gradient) - row.parameter[1], -M_PI)
    return harmonic(row, 4, outside(offset, -row.parameter[2], row.parameter[2]))


cdef double volume_restraints(Row* row) noexcept nogil:
    return flat_bottomed(row, 4, signed_volume(row.position, row.gradient))


cdef double droplet_wall(Row* row) noexcept nogil:
    cdef double length = norm(row.position[0]), gap = row.constant[0] + 2.5 - length
    cdef double gap2 = gap * gap, inverse6 = 1 / (gap2 * gap2 * gap2)
    cdef double weighted = row.parameter[0] * inverse6
    row.gradient[0] = row.position[0] * (1 / max(length, 1e-12))
    chain(row, 1, weighted * (12 * 2048 * inverse6 - 6 * 64) / gap)
    return weighted * (2048 * inverse6 - 64)


cdef dict FORMS = {
    "bonds": <size_t>bonds,
    "power_bonds": <size_t>power_bonds,
    "power_angles": <size_t>power_angles,
    "morse_bonds": <size_t>morse_bonds,
    "angles": <size_t>angles,
    "cosine_angles": <size_t>cosine_angles,
    "torsions": <size_t>torsions,
    "impropers": <size_t>impropers,
    "plane_distances": <size_t>plane_distances,
    "in_plane_angles": <size_t>in_plane_angles,
    "out_of_plane_bends": <size_t>out_of_plane_bends,
    "pi_torsions": <size_t>pi_torsions,
    "stretch_bends": <size_t>stretch_bends,
    "stretch_torsions": <size_t>stretch_torsions,
    "angle_torsions": <size_t>angle_torsions,
    "torsion_map": <size_t>torsion_map,
    "position_restraints": <size_t>position_restraints,
    "distance_restraints": <size_t>distance_restraints,
    "angle_restraints": <size_t>angle_restraints,
    "torsion_restraints": <size_t>torsion_restraints,
    "volume_restraints": <size_t>volume_restraints,
    "droplet_wall": <size_t>droplet_wall,
}


cdef BondedForm form_named(str name) except NULL:
    return <BondedForm><size_t>FORMS[name]
