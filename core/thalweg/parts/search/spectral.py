"""Spectral projected gradient (Birgin, Martínez and Raydan, 2000) for a quadratic on a convex set."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thalweg.arrays import Vector
from thalweg.parts.search.memory import RecentValues

Map = Callable[[Vector], Vector]


def spectral_length(step_square: float, bend: float, least: float = 1e-30, most: float = 1e30) -> float:
    """Barzilai and Borwein's sᵀs / sᵀy within its safeguards; the longest unless sᵀy is positive."""
    return min(most, max(least, step_square / bend)) if bend > 0 else most


@dataclass(frozen=True, slots=True)
class QuadraticMinimum:
    point: Vector
    value: float
    iterations: int


@dataclass(frozen=True, slots=True)
class QuadraticSpg:
    """Minimizes gᵀs + ½sᵀBs with one product and one projection an iteration."""

    tolerance: float = 1e-2
    """It stops once the projected gradient has shrunk by this factor."""
    max_iterations: int = 1000
    memory: int = 10
    decrease: float = 1e-4
    checkpoint: Callable[[], None] = lambda: None

    def minimize(self, gradient: Vector, product: Map, project: Map, start: Vector) -> QuadraticMinimum:
        """The lowest point that it meets. `start` must be in the set that `project` maps onto."""
        point, residual = start, gradient + product(start)
        value = 0.5 * float(point @ (gradient + residual))
        best, lowest = point, value
        recent = RecentValues(self.memory, value)
        probe = length = _natural_length(residual, product)
        target, count = None, 0
        while count < self.max_iterations:
            if count % 5 == 0:
                self.checkpoint()
                # One length for every measurement, so that they compare, and in the model's own units.
                error = float(np.linalg.norm(project(point - probe * residual) - point))
                target = self.tolerance * error if target is None else target
                if error <= target:
                    break
            direction = project(point - length * residual) - point
            slope = float(residual @ direction)
            if not slope < 0:
                break
            change = product(direction)
            bend = float(direction @ change)
            length = spectral_length(float(direction @ direction), bend, 1e-30 * probe, 1e30 * probe)
            if value + slope + bend / 2 > recent.worst + self.decrease * slope:
                # On a quadratic, the line search's interpolation is exact.
                fraction = -slope / bend
                direction, change = fraction * direction, fraction * change
                slope, bend = fraction * slope, fraction * fraction * bend
            point, residual, value = point + direction, residual + change, value + slope + bend / 2
            recent.add(value)
            count += 1
            if value <= lowest:
                best, lowest = point, value
        return QuadraticMinimum(best, lowest, count)


def _natural_length(gradient: Vector, product: Map) -> float:
    size = float(np.linalg.norm(gradient))
    length = size / float(np.linalg.norm(product(gradient)) or size or 1.0)
    return length if 0 < length < math.inf else 1.0
