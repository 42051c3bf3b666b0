"""What the two phases of filter SQP share."""

from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.methods.protocol import Context, Iterate
from thalweg.model.base import Model
from thalweg.parts.quadratic import QuadraticSolver, quadratic_solver
from thalweg.parts.quadratic.spectral import SpectralSolver
from thalweg.parts.slack_form import SlackForm
from thalweg.parts.sqp.acceptance import Acceptance
from thalweg.parts.sqp.options import FilterSqpOptions
from thalweg.parts.sqp.points import Point, Weighted
from thalweg.parts.sqp.steps import Stepper

_LEAST_RADIUS = 1e-16


class State:
    point: Point
    y: Vector
    acceptance: Acceptance
    most_feasible: Point

    def __init__(self, model: Model, options: FilterSqpOptions, context: Context) -> None:
        self.options, self.variable_count, x = options, model.n, context.x
        solver: QuadraticSolver
        if options.subproblem == "spg":
            model = SlackForm(model)
            x = model.lift(x)
            solver = SpectralSolver(model.hessian_pattern, model.jacobian_pattern, context.checkpoint)
        else:
            solver = quadratic_solver(model.hessian_pattern, model.jacobian_pattern, context.checkpoint)
        self.model, self.stepper = model, Stepper(model, solver, options)
        self.begin(x, Weighted.levels(model, x) if options.scaling else np.ones(model.m), context.y)
        self._reported = self.point.x

    def begin(self, x: Vector, weights: Vector, y: Vector | None = None) -> None:
        """Start afresh with these weights on the rows."""
        self.radius = self.options.initial_radius
        point = self.most_feasible = Point(Weighted(self.model, weights, self.options.tolerance), x)
        self.move_to(point, None if y is None else y / weights)
        self.acceptance = Acceptance(self.options, point, self.y)

    def move_to(self, point: Point, y: Vector | None = None) -> None:
        self.point, self.y = point, np.zeros(self.model.m) if y is None else y
        self.stepper.move_to(point, self.y, self.radius)
        if point.violation <= self.most_feasible.violation:
            self.most_feasible = point

    @property
    def collapsed(self) -> bool:
        return self.radius < _LEAST_RADIUS

    def iterate(self, phase: str, **details: Any) -> Iterate:
        point, weights, n = self.point, self.point.problem.weights, self.variable_count
        if isinstance(self.model, SlackForm):
            feasibility = self.model.violation(point.x)
        else:
            feasibility = float(np.abs(point.residual / weights).max(initial=0))
        step_norm, self._reported = float(np.linalg.norm((point.x - self._reported)[:n])), point.x
        return Iterate(
            point.x[:n],
            point.objective,
            feasibility,
            point.stationarity(self.y),
            self.y * weights,
            step_norm=step_norm,
            phase=phase,
            details={"radius": self.radius, "filter_size": len(self.acceptance.filter), **details},
        )
