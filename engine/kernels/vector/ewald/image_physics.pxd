"""The energy of one source with a vector of others near a dielectric boundary.

About a sphere, the distance to an image at u along a line is √(a − 2up + u²c), where p is the dot
product of the two positions, and a and c follow from their squares.
"""

from colmol.engine.kernels.vector.simd cimport (
    any_lane,
    at_most,
    choose,
    keep,
    larger,
    splat,
    square_root,
    vmask,
    vreal,
)


cdef enum:  # as in `lowering.images`
    PLANE, SPHERE, AROUND_SPHERE, SERIES, CAVITY

cdef enum:
    NODES = 8
    HALVINGS = 30

cdef enum:  # the numbers of a source; the gradient by them has the same layout
    X, Y, Z, CHARGE, DIPOLE

cdef enum:
    NUMBERS = 7


cdef struct Medium:
    int geometry, order
    double radius_squared
    double permittivity[2]  # below or inside, and the other
    double period[2]
    double inverse_period[2]  # 0 if there is none
    const double* coefficients


cdef struct Kernel:
    # A function of a, p and c, and its derivatives by the last two.
    vreal value, by_p, by_c


cdef inline vreal inverse_root(vreal squared) noexcept nogil:
    """It stays finite, so that a factor of 0 removes it."""
    return splat(1) / square_root(larger(squared, splat(1e-60)))


cdef inline vreal nearest(const Medium* medium, vreal d, int axis) noexcept nogil:
    cdef double magic = 6755399441055744.0
    return d - medium.period[axis] * ((d * medium.inverse_period[axis] + magic) - magic)


cdef inline vreal across_plane(
    const Medium* medium, const double* own, const vreal* other, bint direct, vreal* gradient
) noexcept nogil:
    cdef bint above = own[Z] >= 0
    cdef double here = medium.permittivity[above], there = medium.permittivity[not above]
    cdef vmask same = at_most(splat(0), other[Z])
    same = same if above else ~same
    cdef vreal x = nearest(medium, own[X] - other[X], 0), y = nearest(medium, own[Y] - other[Y], 1)
    cdef vreal z = own[Z] - other[Z], mirrored = own[Z] + other[Z], flat = x * x + y * y
    cdef vreal near = inverse_root(flat + z * z), far = inverse_root(flat + mirrored * mirrored)
    cdef vreal straight = splat(0)
    cdef vreal image = keep(same, far * ((here - there) / (here * (here + there))))
    if direct:
        straight = near * choose(same, splat(1 / here), splat(2 / (here + there)))
    if gradient != NULL:
        near, far = -straight * near * near, -image * far * far
        gradient[X], gradient[Y] = (near + far) * x, (near + far) * y
        gradient[Z] = near * z + far * mirrored
    return straight + image


cdef inline void add_image(
    Kernel* kernel, vreal weight, double u, vreal a, vreal p, vreal c, bint slopes
) noexcept nogil:
    cdef vreal inverse = inverse_root(a + u * (u * c - 2 * p)), value = weight * inverse
    kernel.value = kernel.value + value
    if slopes:
        value = u * value * inverse * inverse
        kernel.by_p, kernel.by_c = kernel.by_p + value, kernel.by_c - (0.5 * u) * value


cdef inline void add_line(
    Kernel* kernel, const Medium* medium, vreal weight, vreal a, vreal p, vreal c, vmask wanted,
    bint slopes
) noexcept nogil:
    """Panels halve towards u = 1 until they are shorter than the way to the singularity."""
    cdef vreal gap = a - 2 * p + c, limit = 2 * c
    cdef const double* rule
    cdef bint goes_on = True
    cdef int n, k = 0
    while goes_on:
        goes_on = k < HALVINGS and any_lane(wanted & at_most(gap, limit))
        rule = medium.coefficients + 2 * NODES * (2 * k + goes_on)
        for n in range(NODES):
            add_image(kernel, rule[NODES + n] * weight, rule[n], a, p, c, slopes)
        limit, k = 0.25 * limit, k + 1


cdef inline void add_series(
    Kernel* kernel, const Medium* medium, vreal a, vreal p, vreal c, bint slopes
) noexcept nogil:
    cdef vreal root = inverse_root(a), inverse = root * root, zero = splat(0)
    cdef Kernel now = Kernel(root, zero, zero), last = Kernel(zero, zero, zero), new = last
    cdef const double* row = medium.coefficients
    cdef int _
    p, c = p * inverse, c * inverse
    for _ in range(medium.order):
        new.value = row[1] * p * now.value - row[2] * c * last.value
        kernel.value = kernel.value + row[0] * new.value
        if slopes:
            new.by_p = row[1] * (p * now.by_p + inverse * now.value) - row[2] * c * last.by_p
            new.by_c = row[1] * p * now.by_c - row[2] * (c * last.by_c + inverse * last.value)
            kernel.by_p = kernel.by_p + row[0] * new.by_p
            kernel.by_c = kernel.by_c + row[0] * new.by_c
        last = now
        now = new
        row += 3


cdef inline vreal about_sphere(
    const Medium* medium, const double* own, const vreal* other, vmask wanted, bint direct,
    vreal* gradient
) noexcept nogil:
    cdef double edge = medium.radius_squared
    cdef double squared = own[X] * own[X] + own[Y] * own[Y] + own[Z] * own[Z]
    cdef bint outside = squared >= edge, slopes = gradient != NULL
    cdef double here = medium.permittivity[outside], there = medium.permittivity[not outside]
    cdef double share = 1 / (here + there), contrast = (here - there) * share / here
    cdef vreal squares = other[X] * other[X] + other[Y] * other[Y] + other[Z] * other[Z]
    cdef vreal p = own[X] * other[X] + own[Y] * other[Y] + own[Z] * other[Z], zero = splat(0)
    cdef vmask same = at_most(splat(edge), squares)
    same = same if outside else ~same
    # Of a and c, one grows with this source's square, and the other does not depend on it.
    cdef vreal rate = choose(same, squares * (1 / edge), splat(1))
    cdef vreal fixed = choose(same, splat(edge), squares)
    cdef vreal a = rate * squared if outside else fixed, c = fixed if outside else rate * squared
    cdef double outer_share = medium.permittivity[1] * share
    cdef vreal line = choose(
        same, splat(contrast * ((not outside) - outer_share)), splat(share * (1 - 2 * outer_share))
    )
    cdef Kernel kernel = Kernel(zero, zero, zero)
    cdef vreal by_square, inverse, straight = zero
    cdef vreal d[3]
    cdef int k
    if medium.geometry == SERIES:
        add_series(&kernel, medium, a, p, c, slopes)
    else:
        add_image(&kernel, keep(same, splat(contrast)), 1, a, p, c, slopes)
        add_line(&kernel, medium, line, a, p, c, wanted, slopes)
    if slopes:
        by_square = kernel.by_c
        if outside:  # by Euler's theorem: the function is homogeneous
            by_square = -(0.5 * kernel.value + p * kernel.by_p + c * kernel.by_c) / a
        for k in range(3):
            gradient[k] = (2 * own[k]) * rate * by_square + kernel.by_p * other[k]
    if direct and medium.geometry == SPHERE:
        for k in range(3):
            d[k] = own[k] - other[k]
        inverse = inverse_root(d[0] * d[0] + d[1] * d[1] + d[2] * d[2])
        straight = inverse * choose(same, splat(1 / here), splat(2 * share))
        for k in range(3 if slopes else 0):
            gradient[k] = gradient[k] - straight * inverse * inverse * d[k]
    return kernel.value + straight


cdef inline vreal in_cavity(
    const Medium* medium, const double* own, const vreal* other, vreal* gradient
) noexcept nogil:
    """Each dipole is a derivative of 1/√D, where D = b² − 2 r·r′ + r² r′²/b²."""
    cdef double scale = 1 / medium.radius_squared, squared = 0, radial = 0
    cdef double strength = (1 - medium.permittivity[1]) / (1 + medium.permittivity[1])
    cdef vreal squares = splat(0), radials = squares, p = squares, first = squares
    cdef vreal second = squares, both = squares
    cdef int k
    for k in range(3):
        squared, radial = squared + own[k] * own[k], radial + own[k] * own[DIPOLE + k]
        squares, radials = squares + other[k] * other[k], radials + other[k] * other[DIPOLE + k]
        p, both = p + own[k] * other[k], both + own[DIPOLE + k] * other[DIPOLE + k]
        first, second = first + own[DIPOLE + k] * other[k], second + own[k] * other[DIPOLE + k]
    squares, radials = scale * squares, scale * radials
    # The derivatives of D along this dipole, along the others, and along both.
    first, second = 2 * (radial * squares - first), 2 * (squared * radials - second)
    both = 4 * radial * radials - 2 * both
    cdef vreal inverse = inverse_root(medium.radius_squared - 2 * p + squared * squares)
    cdef vreal step = inverse * inverse, g0 = strength * inverse, g1 = -0.5 * g0 * step
    cdef vreal g2 = -1.5 * g1 * step, charges = own[CHARGE] * other[CHARGE]
    cdef vreal mixed = other[CHARGE] * first + own[CHARGE] * second + both
    cdef vreal by_distance, by_first, by_second, towards, turned
    if gradient != NULL:
        by_distance = charges * g1 + mixed * g2 - 2.5 * g2 * step * first * second
        by_first, by_second = other[CHARGE] * g1 + second * g2, own[CHARGE] * g1 + first * g2
        for k in range(3):
            towards = 2 * (own[k] * squares - other[k])
            turned = 4 * own[k] * radials - 2 * other[DIPOLE + k]
            gradient[k] = by_distance * towards + by_second * turned + own[DIPOLE + k] * (
                2 * by_first * squares + 4 * g1 * radials
            )
            gradient[DIPOLE + k] = by_first * towards + g1 * turned
    return charges * g0 + mixed * g1 + first * second * g2
