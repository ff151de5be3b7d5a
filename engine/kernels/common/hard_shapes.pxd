"""Whether two convex shapes overlap, by refining a portal to their difference (Snethen, 2008)."""

from libc.math cimport copysign, fabs, pow, sqrt

from colmol.engine.kernels.common.geometry cimport along, cross, dot, load_point, norm, point, vec3
from colmol.engine.kernels.common.quaternions cimport to_laboratory, to_own

cdef enum:
    MOST_PORTALS = 200


cdef struct Shape:
    # |x/a|ᵖ + |y/b|ᵖ + |z/c|ᵖ ≤ 1, which lies between two spheres.
    double semi_axes[3]
    double power, inner, outer


cdef struct Placed:
    const Shape* shape
    const double* orientation


cdef inline vec3 farthest_point(Placed body, vec3 direction) noexcept nogil:
    cdef vec3 axes = load_point(body.shape.semi_axes)
    cdef vec3 own = axes * to_own(body.orientation, direction)
    cdef double reach[3]
    cdef double power = body.shape.power, largest = 0, added = 0, share
    cdef int k
    if power == 2:
        return to_laboratory(body.orientation, (1 / norm(own)) * own * axes)
    for k in range(3):
        largest = max(largest, fabs(along(own, k)))
    for k in range(3):
        share = fabs(along(own, k)) / largest
        reach[k] = sqrt(share) if power == 3 or share == 1 else pow(share, 1 / (power - 1))
        added += share * reach[k]
        reach[k] = copysign(reach[k], along(own, k))
    own = pow(added, -1 / power) * point(reach[0], reach[1], reach[2])
    return to_laboratory(body.orientation, own * axes)


cdef inline bint shapes_overlap(Placed first, Placed second, vec3 separation) noexcept nogil:
    """Both are symmetric about their centres, so the difference of the two sets is their sum."""
    cdef double squared = dot(separation, separation)
    cdef double inner = first.shape.inner + second.shape.inner
    cdef double outer = first.shape.outer + second.shape.outer
    if not first.shape.outer or not second.shape.outer or squared >= outer * outer:
        return False
    # Shapes that are meant to touch do not overlap, however their distance was rounded.
    separation = (1 + 1e-10) * separation
    if dot(separation, separation) < inner * inner:
        return True
    cdef vec3 corner[3]
    cdef vec3 found, normal = -separation
    cdef int _, n_corners = 0
    cdef bint is_portal = False
    for _ in range(MOST_PORTALS):
        found = separation + farthest_point(first, normal) + farthest_point(second, normal)
        if dot(found, normal) <= 0:
            return False
        if is_portal:
            if dot(found - corner[0], normal) < 1e-12 * outer * norm(normal):
                return False
            narrow(corner, found, cross(found, separation))
        elif n_corners == 0:
            corner[0], n_corners, normal = found, 1, cross(separation, found)
            if dot(normal, normal) <= 1e-24 * squared * squared:
                return True
            continue
        else:
            if n_corners == 1:
                corner[1], n_corners = found, 2
                if dot(cross(corner[0], found), separation) > 0:
                    corner[0], corner[1] = found, corner[0]
            elif dot(cross(corner[0], found), separation) < 0:
                corner[1] = found
            elif dot(cross(found, corner[1]), separation) < 0:
                corner[0] = found
            else:
                corner[2], is_portal = found, True
        if is_portal:
            normal = cross(corner[1] - corner[0], corner[2] - corner[0])
            if dot(normal, corner[0]) >= 0:
                return True
        else:
            normal = cross(corner[0] - separation, corner[1] - separation)
    return True


cdef inline void narrow(vec3* corner, vec3 found, vec3 divide) noexcept nogil:
    """Of the three portals that a new corner makes, keep the one that the ray passes through."""
    if dot(corner[0], divide) > 0:
        corner[0 if dot(corner[1], divide) > 0 else 2] = found
    else:
        corner[1 if dot(corner[2], divide) > 0 else 0] = found
