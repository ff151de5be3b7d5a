"""Exact areas and volumes of unit spheres from which planes cut off caps."""

import numpy as np

from libc.math cimport atan2, copysign, fabs, hypot, pi, sqrt
from libc.stdint cimport int64_t

from colmol.engine.kernels.common.geometry cimport (
    along,
    cross,
    dot,
    load_point,
    norm,
    point,
    store_point,
    vec3,
)

CORNER = np.dtype([("cap", "i8"), ("other", "i8"), ("place", "f8", 3)])
cdef double SAME_PLANE = 1e-11


cdef struct Corner:
    int64_t cap, other
    double place[3]


cdef struct Vertex:
    double x, y
    int64_t cap  # whose plane makes the edge to the next vertex


cdef struct Face:
    # What the other planes leave of the plane of one cap: a convex polygon.
    int64_t cap
    vec3 axis, x, y
    double cosine, sine
    Vertex* vertices
    Vertex* spare
    int count


cdef struct Corners:
    Corner* rows
    Py_ssize_t count, capacity


cdef void start_face(Face* face, int64_t cap, vec3 axis, double cosine) noexcept nogil:
    face.cap, face.axis, face.cosine, face.sine = cap, axis, cosine, sqrt(1 - cosine * cosine)
    face.x = cross(axis, point(1, 0, 0) if fabs(along(axis, 0)) < 0.6 else point(0, 1, 0))
    face.x = face.x * (1 / norm(face.x))
    face.y, face.count = cross(axis, face.x), 4
    cdef double half = 1.125 * face.sine
    face.vertices[0], face.vertices[1] = Vertex(half, half, -1), Vertex(-half, half, -1)
    face.vertices[2], face.vertices[3] = Vertex(-half, -half, -1), Vertex(half, -half, -1)


cdef void clip(Face* face, int64_t cap, vec3 axis, double cosine) noexcept nogil:
    cdef double a = dot(axis, face.x), b = dot(axis, face.y), tilt = dot(axis, face.axis)
    cdef double limit = cosine - face.cosine * tilt, here, there, share
    cdef Vertex p, q
    cdef int k, count = 0
    if fabs(a) + fabs(b) + fabs(limit) < SAME_PLANE:
        face.count *= tilt > 0 and face.cap < cap
        return
    if limit * limit >= (a * a + b * b) * face.sine * face.sine:
        face.count *= limit > 0
        return
    for k in range(face.count):
        p, q = face.vertices[k], face.vertices[k + 1 if k + 1 < face.count else 0]
        here, there = a * p.x + b * p.y - limit, a * q.x + b * q.y - limit
        if here <= 0 and count <= face.count + 2:
            face.spare[count] = p
            count += 1
        if (here <= 0) != (there <= 0) and count <= face.count + 2:
            share = here / (here - there)
            face.spare[count] = Vertex(
                p.x + share * (q.x - p.x), p.y + share * (q.y - p.y), cap if here <= 0 else p.cap
            )
            count += 1
    face.vertices, face.spare, face.count = face.spare, face.vertices, count


cdef inline double angle_between(Vertex p, Vertex q) noexcept nogil:
    return atan2(p.x * q.y - p.y * q.x, p.x * q.x + p.y * q.y)


cdef inline double lag(const Face* face, vec3 pole, Vertex p) noexcept nogil:
    """Half of what the angle about the pole lags behind that about the cap's axis."""
    cdef double a = face.sine * dot(pole, face.x), b = face.sine * dot(pole, face.y)
    cdef double tilt = dot(pole, face.axis)
    cdef double scale = 1 + face.cosine * tilt + fabs(tilt + face.cosine)
    return atan2(a * p.y - b * p.x, scale * hypot(p.x, p.y) + a * p.x + b * p.y)


cdef void measure(
    const Face* face, vec3 pole, double* solid_angle, double* cones, double* turn, Corners* corners
) noexcept nogil:
    """Add the area form's integral along the face's arcs; it is singular opposite the pole."""
    cdef Vertex p, q, entry, leaving
    cdef double dx, dy, length, middle, half, area = 0, lags = 0
    cdef int k
    for k in range(face.count):
        p, q = face.vertices[k], face.vertices[k + 1 if k + 1 < face.count else 0]
        dx, dy = q.x - p.x, q.y - p.y
        length = dx * dx + dy * dy
        if length == 0:
            continue
        middle = -(p.x * dx + p.y * dy) / length
        half = face.sine * face.sine - (p.x * dy - p.y * dx) * (p.x * dy - p.y * dx) / length
        half = sqrt(half / length) if half > 0 else 0
        if half == 0 or middle - half >= 1 or middle + half <= 0:
            turn[0] += angle_between(p, q)
            continue
        entry, leaving = p, q
        if middle - half > 0:
            entry.x, entry.y = p.x + (middle - half) * dx, p.y + (middle - half) * dy
            turn[0] += angle_between(p, entry)
        if middle + half < 1:
            leaving.x, leaving.y = p.x + (middle + half) * dx, p.y + (middle + half) * dy
            turn[0] += angle_between(leaving, q)
            if corners.count < corners.capacity:
                corners.rows[corners.count].cap, corners.rows[corners.count].other = face.cap, p.cap
                store_point(
                    corners.rows[corners.count].place,
                    face.axis * face.cosine + face.x * leaving.x + face.y * leaving.y,
                )
                corners.count += 1
        area += (entry.x * leaving.y - entry.y * leaving.x) / 2
        lags += lag(face, pole, entry) - lag(face, pole, leaving)
    cones[0] += face.cosine * (area + turn[0] * face.sine * face.sine / 2)
    solid_angle[0] += face.cosine * turn[0] - (turn[0] - 2 * lags) * copysign(
        1, dot(pole, face.axis) + face.cosine
    )


def clip_spheres(
    const int64_t[::1] first, const double[:, ::1] axes, const double[::1] cosines, bint cornered
):
    """Sphere i loses the points r with r · axis > cosine, for the caps `first[i]:first[i + 1]`.

    Its cosines rise, and are below 1. Return the area and the volume that are left of each sphere,
    the angle that is left of each cap's rim and, if `cornered`, the `CORNER`s where two rims meet.
    """
    cdef Py_ssize_t i, j, k, n = first.shape[0] - 1
    areas, volumes, turns = np.zeros(n), np.zeros(n), np.zeros(cosines.shape[0])
    # The outline of n discs has fewer than 6 n corners.
    found = np.empty(6 * cosines.shape[0] * cornered, CORNER)
    work = np.empty((2, 3 * np.diff(first).max(initial=0) + 8, sizeof(Vertex) // 8))
    cdef double[::1] area = areas, volume = volumes, turn = turns
    cdef double[:, :, ::1] room = work
    cdef Corners corners = Corners(<Corner*><size_t>found.ctypes.data, 0, len(found))
    cdef Face face
    cdef vec3 pole
    face.vertices, face.spare = <Vertex*>&room[0, 0, 0], <Vertex*>&room[1, 0, 0]
    with nogil:
        for i in range(n):
            if first[i] == first[i + 1]:
                area[i] = 4 * pi
            elif cosines[first[i]] > -1:
                pole = load_point(&axes[first[i], 0]) * -1.0
                for j in range(first[i], first[i + 1]):
                    start_face(&face, j, load_point(&axes[j, 0]), cosines[j])
                    for k in range(first[i], first[i + 1]):
                        if k != j and face.count:
                            clip(&face, k, load_point(&axes[k, 0]), cosines[k])
                    measure(&face, pole, &area[i], &volume[i], &turn[j], &corners)
            volume[i] = (volume[i] + area[i]) / 3
    return areas, volumes, turns, found[: corners.count]
