"""The problem as inexact restoration sees it: minimize f subject to C(x) = 0 and bounds."""

from functools import cached_property
from math import inf, isfinite, sqrt

import numpy as np

from thalweg.arrays import Vector
from thalweg.model.base import Model
from thalweg.model.view import View
from thalweg.parts.least_squares.box import Box
from thalweg.parts.least_squares.residuals import Point, Sample, Violations
from thalweg.parts.slack_form import SlackForm


class _WeightedRows(View):
    """Only first derivatives follow the weights, since the method uses no others."""

    def __init__(self, inner: Model, weights: Vector) -> None:
        super().__init__(inner)
        self._weights, self._entry_weights = weights, weights[inner.jacobian_pattern.rows]
        self.row_lower, self.row_upper = weights * inner.row_lower, weights * inner.row_upper

    def constraints(self, x: Vector) -> Vector:
        return self._weights * self.inner.constraints(x)

    def jacobian(self, x: Vector) -> Vector:
        return self._entry_weights * self.inner.jacobian(x)


class EqualityProblem:
    """With `scaled`, steep rows are flattened before they get slacks, which then weigh as variables do."""

    def __init__(self, model: Model, start: Vector, scaled: bool) -> None:
        self.model = model
        slopes = model.jacobian_pattern.row_norms(model.jacobian(start))
        self.row_weights = 1 / np.clip(slopes, 1.0, 1e8) if scaled else np.ones(model.m)
        self.form = SlackForm(_WeightedRows(model, self.row_weights))
        self.box = Box(self.form.lower, self.form.upper)
        self.residuals = Violations(self.form)

    def at(self, x: Vector) -> "Location":
        return Location(self, self.residuals.sample(x))

    def violation(self, x: Vector) -> float:
        """The largest violation of a row of the original model, at its own variables."""
        model = self.model
        rows = model.constraints(x)
        return float(np.maximum(model.row_lower - rows, rows - model.row_upper).max(initial=0.0))


class Location:
    """A point of the slack form. Derivatives are evaluated on first use."""

    def __init__(self, problem: EqualityProblem, sample: Sample) -> None:
        self._problem, self._sample = problem, sample
        self.x, self.residual = sample.x, sample.residual
        self.infeasibility = sqrt(2 * sample.cost)
        objective = problem.form.objective(sample.x)
        self.objective = objective if isfinite(objective + sample.cost) else inf

    def lagrangian(self, multipliers: Vector) -> float:
        return self.objective + float(multipliers.dot(self.residual)) if self.objective < inf else inf

    def lagrangian_gradient(self, multipliers: Vector) -> Vector:
        return self.gradient + self._problem.form.jacobian_pattern.transposed_dot(self.jacobian, multipliers)

    @cached_property
    def gradient(self) -> Vector:
        return self._problem.form.gradient(self.x)

    @cached_property
    def jacobian(self) -> Vector:
        return self._problem.form.jacobian(self.x)

    @cached_property
    def linearized(self) -> Point | None:
        """None unless every value and first derivative is finite."""
        if not isfinite(self.objective + self.gradient.sum()):
            return None
        sample = self._sample
        return sample if isinstance(sample, Point) else self._problem.residuals.linearize(sample)
