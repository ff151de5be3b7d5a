"""Sites with a charge and a dipole in a sum over waves: each has the amplitude q + i μ·k."""

from libc.math cimport M_PI

from colmol.engine.kernels.common.geometry cimport dot, point, vec3
from colmol.engine.kernels.vector.ewald.kspace cimport Amplitudes, KSpace, WaveRow
from colmol.engine.kernels.vector.simd cimport LANES, load, splat, store, total, vreal


cdef struct Reading:
    double potential
    vec3 field, force


cdef inline vreal lane_numbers() noexcept nogil:
    cdef double numbers[LANES]
    cdef int k
    for k in range(LANES):
        numbers[k] = k
    return load(numbers)


cdef inline void find_steps(KSpace waves, vec3 dipole, double* step) noexcept nogil:
    """Find how μ·k grows with each index of a wave."""
    cdef int k
    for k in range(3):
        step[k] = 2 * M_PI * dot(dipole, waves.box.reciprocal[k])


cdef inline void row_phase(
    KSpace waves, WaveRow row, double* real, double* imaginary
) noexcept nogil:
    cdef double** re = waves.phase_real[0]
    cdef double** im = waves.phase_imaginary[0]
    real[0] = re[0][row.a] * re[1][row.b] - im[0][row.a] * im[1][row.b]
    imaginary[0] = re[0][row.a] * im[1][row.b] + im[0][row.a] * re[1][row.b]


cdef inline void add_site(
    KSpace waves, Amplitudes* amplitudes, vec3 position, double charge, vec3 dipole
) noexcept nogil:
    cdef double* sum_real = amplitudes.real
    cdef double* sum_imaginary = amplitudes.imaginary
    cdef const double* last_real = waves.phase_real[0][2]
    cdef const double* last_imaginary = waves.phase_imaginary[0][2]
    cdef double step[3]
    cdef double ab_real, ab_imaginary
    cdef vreal lanes, along_wave, real, imaginary
    cdef WaveRow row
    cdef int n, k, c
    if dot(dipole, dipole) == 0:
        if charge:
            waves.add_charges(amplitudes, &position, &charge, 1)
        return
    waves.set_phases(0, position)
    find_steps(waves, dipole, step)
    lanes = step[2] * lane_numbers()
    for n in range(waves.n_rows):
        row = waves.rows[n]
        row_phase(waves, row, &ab_real, &ab_imaginary)
        for k in range(row.n_vectors):
            c = row.c + k * LANES
            along_wave = lanes + (step[0] * row.a + step[1] * row.b + step[2] * c)
            real = ab_real * load(last_real + c) - ab_imaginary * load(last_imaginary + c)
            imaginary = ab_real * load(last_imaginary + c) + ab_imaginary * load(last_real + c)
            store(sum_real, load(sum_real) + charge * real - along_wave * imaginary)
            store(sum_imaginary, load(sum_imaginary) + charge * imaginary + along_wave * real)
            sum_real, sum_imaginary = sum_real + LANES, sum_imaginary + LANES


cdef inline Reading read_site(
    KSpace waves, const Amplitudes* all, vec3 position, double charge, vec3 dipole, bint with_force,
    bint dipolar
) noexcept nogil:
    """Unless the site is `dipolar`, it has no dipole and needs no field."""
    cdef const double* last_real = waves.phase_real[0][2]
    cdef const double* last_imaginary = waves.phase_imaginary[0][2]
    cdef double step[3]
    cdef double ab_real, ab_imaginary
    cdef vreal index[3]
    cdef vreal field[3]
    cdef vreal force[3]
    cdef vreal real, imaginary, even, odd, magnitude, potential = splat(0), lanes = lane_numbers()
    cdef Reading found = Reading(0, point(0, 0, 0), point(0, 0, 0))
    cdef WaveRow row
    cdef int n, k, c, axis, wave = 0
    waves.set_phases(0, position)
    find_steps(waves, dipole, step)
    for axis in range(3):
        field[axis] = force[axis] = splat(0)
    for n in range(waves.n_rows):
        row = waves.rows[n]
        row_phase(waves, row, &ab_real, &ab_imaginary)
        index[0], index[1] = splat(row.a), splat(row.b)
        for k in range(row.n_vectors):
            c = row.c + k * LANES
            index[2] = lanes + <double>c
            real = ab_real * load(last_real + c) - ab_imaginary * load(last_imaginary + c)
            imaginary = ab_real * load(last_imaginary + c) + ab_imaginary * load(last_real + c)
            even = load(all.real + wave) * real + load(all.imaginary + wave) * imaginary
            odd = load(all.real + wave) * imaginary - load(all.imaginary + wave) * real
            even, odd = even * load(waves.influence + wave), odd * load(waves.influence + wave)
            potential += even
            magnitude = charge * odd
            for axis in range(3 if dipolar else 0):
                field[axis] += index[axis] * odd
                magnitude += step[axis] * index[axis] * even
            for axis in range(3 if with_force else 0):
                force[axis] += index[axis] * magnitude
            wave += LANES
    found.potential = 2 * total(potential)
    for axis in range(3):
        found.field += (4 * M_PI * total(field[axis])) * waves.box.reciprocal[axis]
        found.force += (4 * M_PI * total(force[axis])) * waves.box.reciprocal[axis]
    return found
