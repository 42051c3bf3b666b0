"""Trust-region SQP with a nonmonotone slanting filter."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.methods.protocol import Context, Ending, Iterate, Iterates, Method
from thalweg.model.base import Model
from thalweg.parts.quadratic import QuadraticSolver, quadratic_solver
from thalweg.parts.quadratic.spectral import SpectralSolver
from thalweg.parts.slack_form import SlackForm
from thalweg.parts.sqp.acceptance import Acceptance, Verdict
from thalweg.parts.sqp.options import FilterSqpOptions
from thalweg.parts.sqp.points import Point, Weighted
from thalweg.parts.sqp.restoration import Restoration
from thalweg.parts.sqp.steps import Step, Stepper
from thalweg.parts.sqp.watch import Watch

_LEAST_RADIUS = 1e-16
_MAX_HESSIAN_ENTRIES = 20_000_000


class FilterSqp:
    def __init__(self, model: Model, options: FilterSqpOptions, context: Context) -> None:
        self.options, self.written, x = options, model, context.x
        solver: QuadraticSolver
        if options.subproblem == "spg":
            model = SlackForm(model)
            x = model.lift(x)
            solver = SpectralSolver(model.hessian_pattern, model.jacobian_pattern, context.checkpoint)
        else:
            solver = quadratic_solver(model.hessian_pattern, model.jacobian_pattern, context.checkpoint)
        self.problem = (
            Weighted.levelled_at(model, x) if options.scaling else Weighted(model, np.ones(model.m))
        )
        self.stepper = Stepper(model, solver, options)
        self.restoration = Restoration(self.stepper)
        self.radius = options.initial_radius
        self._move_to(Point(self.problem, x), np.zeros(model.m))
        if context.y is not None:
            self.y = context.y / self.problem.weights
        self.acceptance = Acceptance(options, self.point, self.y)

    def iterates(self) -> Iterates:
        yield self._iterate("main", self.point)
        watch = Watch()
        while True:
            origin = self.point
            step, trial, verdict, corrected = self._try_step()
            self._update(step, trial, verdict)
            details = {"kind": verdict.kind, "accepted": verdict.accepted, "ratio": verdict.ratio}
            iterate = self._iterate("main", origin, **details, corrected=corrected, inner=step.iterations)
            yield iterate
            idle = watch.is_idle(self.point.violation, self.point.objective, iterate.stationarity)
            stuck = idle or (self.radius < _LEAST_RADIUS)
            blocked = not step.consistent and (not verdict.accepted or self._is_futile(step))
            if (
                self.options.restoration
                and self.point.violation > 0
                and (blocked or stuck)
                and watch.may_restore(stuck)
            ):
                if (ending := (yield from self._restore())) is not None:
                    return ending
            elif stuck:
                return self._stalled(idle, verdict, trial)

    def _is_futile(self, step: Step) -> bool:
        return step.squares_decrease < 1e-3 * min(1.0, self.radius) * step.origin.squares

    def _stalled(self, idle: bool, verdict: Verdict, trial: Point) -> Ending:
        if verdict.kind == "undefined":
            return Ending("evaluation_error", "no step however short has a value", trial.x[: self.written.n])
        return Ending(
            "stalled", "the steps bring no progress" if idle else "the trust region shrank to nothing"
        )

    def _move_to(self, point: Point, y: Vector) -> None:
        self.point, self.y = point, y
        self.stepper.move_to(point)
        self._hessian: Vector | None = None

    def _try_step(self) -> tuple[Step, Point, Verdict, bool]:
        """A composite step, or its second-order correction if only that is acceptable."""
        if self._hessian is None:
            self._hessian = self.stepper.scaled_hessian(1.0, self.y)
        step = self.stepper.composite(self._hessian, self.radius, self.point.rows)
        trial = Point(self.problem, step.x)
        verdict = self.acceptance.judge(step, trial)
        curved = trial.finite and self.point.size_of(trial.residual) > 2 * self.point.size_of(step.residual)
        if verdict.accepted or not (self.options.second_order_correction and curved and step.consistent):
            return step, trial, verdict, False
        rows = self.stepper.corrected_rows(step, trial)
        second = Point(self.problem, self.stepper.composite(self._hessian, self.radius, rows).x)
        second_verdict = self.acceptance.judge(step, second)
        return (
            (step, second, second_verdict, True) if second_verdict.accepted else (step, trial, verdict, False)
        )

    def _update(self, step: Step, trial: Point, verdict: Verdict) -> None:
        if verdict.kind == "undefined" and self.stepper.keep_off_bounds(trial.x):
            return
        ratio = verdict.ratio if verdict.accepted else -math.inf
        if verdict.accepted:
            y = step.y if step.consistent else np.zeros_like(step.y)
            self.acceptance.record(verdict, trial, y)
            self._move_to(trial, y)
            if ratio < 0.1:
                self.radius = self.options.shrink_factor * self.radius
                return
        elif step.consistent and self.point.stationarity(step.y) < 0.5 * self.point.stationarity(self.y):
            self._move_to(self.point, step.y)
            self.acceptance.restart(self.point, self.y)
        self.radius = self.options.next_radius(self.radius, step.length, ratio)

    def _restore(self) -> Generator[Iterate, None, Ending | None]:
        """Lower the violation until the filter accepts the point and the linearization is consistent."""
        stepper, acceptance, nothing = self.stepper, self.acceptance, np.zeros(self.written.m)
        acceptance.bar_current()
        target, watch = 0.9 * self.point.violation, Watch()
        self.radius = max(self.radius, 1e-4)
        while True:
            origin = self.point
            normal = stepper.plain(stepper.normal(self.radius, origin.rows), origin.rows)
            if (
                origin.violation <= target
                and normal.consistent
                and acceptance.filter.accepts(acceptance.pair(origin, nothing, origin))
            ):
                break
            attempt = self.restoration.attempt(normal, self.radius) if self.radius >= _LEAST_RADIUS else None
            if attempt is None or watch.is_idle(origin.squares, 0.0, math.inf):
                if (self.problem.weights == 1).all():
                    if self.restoration.is_stationary():
                        return Ending("infeasible", "no step lowers the violation")
                    return Ending("stalled", "the restoration phase makes no progress")
                # The least violation is to be that of the rows as written.
                self.problem = Weighted(stepper.model, np.ones(self.written.m))
                self._move_to(Point(self.problem, origin.x), nothing)
                self.acceptance = acceptance = Acceptance(self.options, self.point, nothing)
                target, watch, self.radius = 0.1 * self.point.violation, Watch(), self.options.initial_radius
                continue
            accepted = attempt.ratio >= self.options.accept_ratio and attempt.trial.differentiable
            if accepted:
                self._move_to(attempt.trial, nothing)
            if accepted or attempt.trial.differentiable or not stepper.keep_off_bounds(attempt.trial.x):
                ratio = attempt.ratio if accepted else -math.inf
                self.radius = self.options.next_radius(self.radius, attempt.step.length, ratio)
            yield self._iterate(
                "restoration", origin, kind=attempt.kind, accepted=accepted, ratio=attempt.ratio
            )
        self.radius = max(self.radius, normal.length / self.options.normal_share)
        acceptance.restart(self.point, self.y)
        return None

    def _iterate(self, phase: str, origin: Point, **details: Any) -> Iterate:
        point, weights, n = self.point, self.problem.weights, self.written.n
        model = self.stepper.model
        if isinstance(model, SlackForm):
            feasibility = model.violation(point.x)
        else:
            feasibility = float(np.abs(point.residual / weights).max(initial=0))
        return Iterate(
            point.x[:n],
            point.objective,
            feasibility,
            point.stationarity(self.y),
            self.y * weights,
            step_norm=float(np.linalg.norm(point.x[:n] - origin.x[:n])),
            phase=phase,
            details={"radius": self.radius, "filter_size": len(self.acceptance.filter), **details},
        )


def _refusal(model: Model, options: FilterSqpOptions) -> str | None:
    return "its Hessian is too large to hold" if model.hessian_size > _MAX_HESSIAN_ENTRIES else None


METHOD = Method(
    name="filter-sqp",
    summary="Trust-region SQP with Byrd–Omojokun steps and a nonmonotone slanting filter.",
    solves="Any smooth problem. It suits degenerate constraints, exact active sets and warm starts.",
    source="Byrd (1987); Omojokun (1989); Chin and Fletcher (2003); Grippo, Lampariello and Lucidi (1986)",
    options=FilterSqpOptions,
    iterates=lambda model, options, context: FilterSqp(model, options, context).iterates(),
    refusal=_refusal,
)
