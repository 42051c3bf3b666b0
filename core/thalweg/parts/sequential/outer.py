"""The outer loop: minimize f plus a term on the box, update the term, and repeat."""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.methods.protocol import Context, Ending, Iterate, Iterates
from thalweg.model.base import Model
from thalweg.parts.region.point import Gauge
from thalweg.parts.region.reporting import RAN_AWAY
from thalweg.parts.sequential.feasibility import FeasibilitySearch
from thalweg.parts.sequential.inner import Subproblem, gradient_size, largest
from thalweg.parts.sequential.merit import Merit, Sample, Sampler
from thalweg.parts.sequential.options import SequentialOptions
from thalweg.parts.sequential.sides import Sides
from thalweg.parts.sequential.term import Scheme

SchemeFactory = Callable[[Sides, SequentialOptions], Scheme]

_IDLE_SUBPROBLEMS = 40
_STUCK_SUBPROBLEMS = 3
_DOMINANT_MULTIPLIER = 1e6
_RUNAWAY_VIOLATION = 1e3
_MAX_RESTORATIONS = 3


class OuterLoop:
    def __init__(
        self, model: Model, options: SequentialOptions, context: Context, scheme: SchemeFactory
    ) -> None:
        self._options, self._context = options, context
        self._sampler = Sampler(model)
        self._sample = sample = self._sampler.sample(context.x)
        scales, unit = np.ones(model.m), 1.0
        if options.scaling:
            scales = 1 / np.clip(self._sampler.pattern.row_norms(sample.jacobian), 1.0, 1e8)
            unit = min(gradient_size(sample), 1e8)
        self._sides = Sides(model, scales)
        self._scheme = scheme(self._sides, options)
        self._merit = Merit(self._sampler, self._scheme, unit)
        self._feasibility = FeasibilitySearch(self._sampler, context.checkpoint)
        self._outer = self._restorations = 0
        self._tolerance = options.inner_tolerance
        self._radius: float | None = None
        self._forget()

    def _forget(self) -> None:
        self._shortfall = self._least_violation = self._least_error = math.inf
        self._idle = self._stuck = 0

    def iterates(self) -> Iterates:
        yield self._start()
        yield from self._begin(self._context.y)
        while self._idle < _IDLE_SUBPROBLEMS:
            subproblem = Subproblem.at(self._merit, self._sample.x, self._context.checkpoint)
            if subproblem is None:
                return Ending("stalled", "the penalty term overflowed")
            self._outer += 1
            ran_away = yield from self._minimize(subproblem)
            ending = yield from (self._recover(subproblem) if ran_away else self._update(subproblem))
            if ending is not None:
                return ending
        return Ending("stalled", f"{_IDLE_SUBPROBLEMS} subproblems in a row brought no progress")

    def _start(self) -> Iterate:
        sample, y = self._sample, self._context.y
        violations = self._sides.violations(self._residuals(sample)) / self._sides.factors
        gradient = sample.gradient
        if y is not None:
            gradient = gradient + self._sampler.pattern.transposed_dot(sample.jacobian, y)
        error = Gauge(self._merit).error(sample.x, gradient) / gradient_size(sample)
        return Iterate(
            sample.x, sample.objective, largest(violations), error, y, phase="outer", details=self._details()
        )

    def _begin(self, y: Vector | None) -> Generator[Iterate, None, None]:
        if self._scheme.needs_interior:
            x = yield from self._feasibility.find_interior(self._sample.x, self._sides)
            self._sample = self._sampler.sample(x)
        multipliers = None if y is None else self._sides.from_rows(y / self._merit.unit)
        self._scheme.begin(self._residuals(self._sample), multipliers)

    def _minimize(self, subproblem: Subproblem) -> Generator[Iterate, None, bool]:
        """Yields each iterate but the last, and returns whether they ran away."""
        search = subproblem.search
        search.radius = self._radius
        allowed = _RUNAWAY_VIOLATION * max(1.0, self._violation(self._sample))
        while True:
            subproblem.advance()
            if search.point.ran_away or (
                self._options.safeguards and self._violation(subproblem.sample) > allowed
            ):
                return True
            spent = subproblem.iterations >= self._options.max_inner_iterations
            if search.stalled or spent or subproblem.stationarity <= self._tolerance:
                return False
            yield subproblem.iterate("inner", self._details())

    def _recover(self, subproblem: Subproblem) -> Generator[Iterate, None, Ending | None]:
        """Either f is unbounded, or the term is too weak to hold the iterates and the subproblem is retried."""
        yield subproblem.iterate("outer", self._details() | {"ran_away": True})
        scale = max(1.0, largest(subproblem.sample.x))
        if self._violation(subproblem.sample) <= 1e-12 * scale and subproblem.search.point.ran_away:
            return RAN_AWAY
        if not self._options.safeguards or self._scheme.parameter >= self._options.max_parameter:
            return Ending("stalled", "a subproblem has no minimum; a larger `parameter` may give it one")
        self._scheme.stiffen()
        return None

    def _update(self, subproblem: Subproblem) -> Generator[Iterate, None, Ending | None]:
        self._sample = sample = subproblem.sample
        solved = subproblem.stationarity <= self._tolerance
        estimates = self._merit.estimates(sample) if solved else subproblem.sharpened_estimates()
        iterate = subproblem.iterate("outer", self._details(), estimates)
        yield iterate
        self._radius = None if subproblem.search.stalled else subproblem.search.radius
        self._retune(iterate, estimates, spent=not (solved or subproblem.search.stalled))
        self._count_progress(iterate)
        if self._options.safeguards and self._violation_sticks(iterate, estimates):
            return (yield from self._restore())
        return None

    def _retune(self, iterate: Iterate, estimates: Vector, spent: bool) -> None:
        residuals, options = self._residuals(self._sample), self._options
        # An inequality is also short of its goal while it is slack and has a multiplier.
        slack = np.minimum(-residuals, estimates).max(initial=0.0, where=~self._sides.equal)
        shortfall = max(self._violation(self._sample), float(slack))
        self._scheme.learn(residuals, estimates)
        gap = self._merit.unit * largest(estimates * residuals) / gradient_size(self._sample)
        if not spent and max(shortfall, iterate.feasibility, gap) > 1e-3 * options.tolerance:
            self._scheme.adjust(slow=shortfall > options.required_fall * self._shortfall)
        self._shortfall = shortfall
        floor = 0.1 * min(options.tolerance, iterate.stationarity)
        self._tolerance = min(options.inner_tolerance, max(floor, min(self._tolerance, 0.1 * shortfall)))

    def _count_progress(self, iterate: Iterate) -> None:
        error = max(iterate.feasibility, iterate.stationarity)
        self._idle = 0 if error < 0.999 * self._least_error else self._idle + 1
        self._stuck = 0 if iterate.feasibility < 0.9 * self._least_violation else self._stuck + 1
        self._least_error = min(self._least_error, error)
        self._least_violation = min(self._least_violation, iterate.feasibility)

    def _violation_sticks(self, iterate: Iterate, estimates: Vector) -> bool:
        if self._stuck < _STUCK_SUBPROBLEMS or iterate.feasibility <= max(self._options.tolerance, 1e-6):
            return False
        dominant = largest(estimates) * self._merit.unit > _DOMINANT_MULTIPLIER * gradient_size(self._sample)
        return dominant or self._idle >= _IDLE_SUBPROBLEMS // 2

    def _restore(self) -> Generator[Iterate, None, Ending | None]:
        self._restorations += 1
        if self._restorations > _MAX_RESTORATIONS:
            return Ending("stalled", "the subproblems kept leading away from the feasible points")
        x, feasible = yield from self._feasibility.restore(self._sample.x, self._options.tolerance)
        if not feasible:
            return Ending("infeasible", "the violation reached a local minimum")
        self._sample, self._radius = self._sampler.sample(x), None
        self._forget()
        yield from self._begin(None)
        return None

    def _residuals(self, sample: Sample) -> Vector:
        return self._sides.residuals(sample.rows)

    def _violation(self, sample: Sample) -> float:
        return largest(self._sides.violations(self._residuals(sample)))

    def _details(self) -> dict[str, Any]:
        return {"outer": self._outer} | self._scheme.details()
