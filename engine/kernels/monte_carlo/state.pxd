from libc.stdint cimport uint8_t, uint32_t

from colmol.engine.kernels.common.geometry cimport (
    Lattice,
    along,
    dot,
    load_point,
    nearest_image,
    point,
    set_lattice,
    store_point,
    vec3,
)
from colmol.engine.kernels.common.memory cimport Memory
from colmol.engine.kernels.common.quaternions cimport copy_quaternion
from colmol.engine.kernels.common.random cimport Draws, next_words, uniform


cdef enum Walls:
    NO_WALLS, BOX_WALLS, ELLIPSOID_WALL, CYLINDER_WALLS


cdef struct State:
    int n_atoms
    double* position  # never wrapped
    double* orientation  # NULL if nothing can turn
    double* charge
    uint8_t* present
    const int* type
    # The atoms of each type, with those present first.
    int* members
    int* place
    const int* first_member
    int* n_present
    # The cell is its first form times `scale`.
    double scale, volume, first_volume
    Lattice lattice
    vec3 first_vectors[3]
    Walls walls
    vec3 first_half_size  # of the walls; huge along a periodic axis
    bint bonds_cross_cell
    double thermal_energy
    bint out_of_memory


cdef enum Nature:
    CHANGED  # in any way
    TURNED  # as one rigid body
    RECHARGED  # in nothing but their charges
    EVERYTHING  # so that each energy is computed afresh


cdef struct Trial:
    # Some atoms as they would be.
    Nature nature
    int count
    int* atom
    double* position
    double* orientation
    double* charge
    uint8_t* present
    double scale
    double log_odds  # all of the acceptance but the change of energy


cdef struct Sums:
    double* energy  # by slot
    bint wants_virial
    double virial  # Σ r · ∂E/∂r
    double contact  # the collisions of hard spheres: their pressure times V / kT


cdef struct Random:
    Draws draws
    uint32_t word[4]
    int used


cdef class Configuration:
    cdef State state
    cdef Memory memory
    cdef readonly object position, orientation, charge, present


cdef class DeltaEnergy:
    cdef Memory memory
    cdef void begin_pass(self, State* state) noexcept nogil
    cdef void expect(self, const State* state, int atom, bint far) noexcept nogil
    cdef bint add_total(self, State* state, Sums* sums) noexcept nogil
    cdef void undo_total(self, State* state) noexcept nogil
    cdef bint add_delta(self, State* state, Trial* trial, double* energy) noexcept nogil
    cdef void settle(self, State* state, const Trial* trial, bint accepted) noexcept nogil


cdef inline uint32_t next_word(Random* random) noexcept nogil:
    if random.used == 4:
        next_words(&random.draws, random.word)
        random.used = 0
    random.used += 1
    return random.word[random.used - 1]


cdef inline double next_uniform(Random* random) noexcept nogil:
    return uniform(next_word(random))


cdef inline int next_below(Random* random, int limit) noexcept nogil:
    return <int>(next_uniform(random) * limit)


cdef inline vec3 next_in_cube(Random* random) noexcept nogil:
    """Return a point of the cube with edge 1 around the origin."""
    cdef double x = next_uniform(random), y = next_uniform(random), z = next_uniform(random)
    return point(x - 0.5, y - 0.5, z - 0.5)


cdef inline vec3 next_step(Random* random, bint spherical) noexcept nogil:
    cdef vec3 step = next_in_cube(random)
    while spherical and dot(step, step) > 0.25:
        step = next_in_cube(random)
    return step


cdef inline vec3 position_of(const State* state, size_t atom) noexcept nogil:
    return load_point(state.position + 3 * atom)


cdef inline vec3 separation_of(const State* state, int first, int second) noexcept nogil:
    return nearest_image(&state.lattice, position_of(state, second) - position_of(state, first))


cdef inline bint is_inside(const State* state, vec3 r) noexcept nogil:
    cdef double share[3]
    cdef int k
    if state.walls == NO_WALLS:
        return True
    for k in range(3):
        share[k] = along(r, k) / (along(state.first_half_size, k) * state.scale)
        share[k] *= share[k]
    if state.walls == ELLIPSOID_WALL:
        return share[0] + share[1] + share[2] <= 1
    if state.walls == CYLINDER_WALLS:
        return share[0] + share[1] <= 1 and share[2] <= 1
    return max(share[0], share[1], share[2]) <= 1


cdef inline void set_scale(State* state, double scale) noexcept nogil:
    cdef const vec3* first = state.first_vectors
    state.scale, state.volume = scale, state.first_volume * scale * scale * scale
    set_lattice(&state.lattice, scale * first[0], scale * first[1], scale * first[2])


cdef inline void make_room(Trial* trial, const State* state, Memory memory):
    cdef size_t n = state.n_atoms
    trial.atom = <int*>memory.zeros(n * sizeof(int))
    trial.position = <double*>memory.zeros(3 * n * sizeof(double))
    trial.charge = <double*>memory.zeros(n * sizeof(double))
    trial.present = <uint8_t*>memory.zeros(n)
    if state.orientation != NULL:
        trial.orientation = <double*>memory.zeros(4 * n * sizeof(double))


cdef inline void enlist(Trial* trial, const State* state, int atom, vec3 position) noexcept nogil:
    cdef size_t k = trial.count
    trial.atom[k], trial.charge[k], trial.present[k] = atom, state.charge[atom], state.present[atom]
    store_point(trial.position + 3 * k, position)
    if state.orientation != NULL:
        copy_quaternion(trial.orientation + 4 * k, state.orientation + 4 * <size_t>atom)
    trial.count += 1


cdef inline void exchange(State* state, Trial* trial) noexcept nogil:
    """Make the trial the state, and the state the trial."""
    cdef size_t k, atom
    cdef vec3 old
    cdef double scale = state.scale
    cdef double turn[4]
    for k in range(<size_t>trial.count):
        atom = trial.atom[k]
        old = position_of(state, atom)
        store_point(state.position + 3 * atom, load_point(trial.position + 3 * k))
        store_point(trial.position + 3 * k, old)
        state.charge[atom], trial.charge[k] = trial.charge[k], state.charge[atom]
        state.present[atom], trial.present[k] = trial.present[k], state.present[atom]
        if state.orientation != NULL:
            copy_quaternion(turn, state.orientation + 4 * atom)
            copy_quaternion(state.orientation + 4 * atom, trial.orientation + 4 * k)
            copy_quaternion(trial.orientation + 4 * k, turn)
    if trial.scale != scale:
        set_scale(state, trial.scale)
        trial.scale = scale
