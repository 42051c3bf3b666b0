"""A second-order correction, which bends a straight step back to the floor of a curved valley."""

from thalweg.arrays import Mask, Vector
from thalweg.parts.curvature.base import length_of
from thalweg.parts.steps.quadratic import Quadratic


def correction(model: Quadratic, step: Vector, gradient: Vector, free: Mask | None) -> Vector | None:
    """What to add to `step` to cancel the part e of the `gradient` at its end that the model did not foresee.

    The shift 2‖e‖/‖s‖ is the geometric mean of the curvatures across the valley and along it. So the
    correction is Newton's down the walls, hardly moves along the floor, and is at most about half the step.
    """
    surprise = Quadratic(gradient - model.gradient - model.curvature.dot(step), model.curvature)
    if free is not None and not free.all():
        surprise = surprise.on_face(free)
    length = length_of(step)
    found = surprise.shifted(2 * length_of(surprise.gradient) / length) if length else None
    return found.vector if found is not None and 0 < found.length <= 0.5 * length else None
