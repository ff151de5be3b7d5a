"""Gear's steps for one coordinate. `higher` holds dtⁿ/n! times its derivatives n = 2 to 5."""


cdef inline void predict(double* value, double* rate, double* higher, double dt) noexcept nogil:
    cdef double* r = higher
    value[0] += dt * rate[0] + r[0] + r[1] + r[2] + r[3]
    rate[0] += (2 * r[0] + 3 * r[1] + 4 * r[2] + 5 * r[3]) / dt
    r[0] += 3 * r[1] + 6 * r[2] + 10 * r[3]
    r[1] += 4 * r[2] + 10 * r[3]
    r[2] += 5 * r[3]


cdef inline void correct(
    double* value, double* rate, double* higher, double dt, double acceleration,
    const double* weight
) noexcept nogil:
    """The weights are a row of `dynamics.gear.CORRECTORS`."""
    cdef double miss = dt * dt / 2 * acceleration - higher[0]
    cdef int n
    value[0] += weight[0] * miss
    rate[0] += weight[1] * miss / dt
    for n in range(4):
        higher[n] += weight[2 + n] * miss
