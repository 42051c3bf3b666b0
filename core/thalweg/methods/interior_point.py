"""A primal-dual interior-point method with a filter line search (Wächter and Biegler, 2006)."""

from collections.abc import Generator
from typing import Literal

import numpy as np
from pydantic import Field

from thalweg.linalg import KktSystem
from thalweg.methods.protocol import Context, Ending, Iterate, Iterates, Method
from thalweg.model.base import Model
from thalweg.parts.interior.barrier import BarrierParameter
from thalweg.parts.interior.form import BarrierForm, Point
from thalweg.parts.interior.inertia import InertiaCorrection
from thalweg.parts.interior.newton import NewtonSystem
from thalweg.parts.interior.restoration import Restoration
from thalweg.parts.interior.search import FilterSearch, Move
from thalweg.parts.interior.start import cold_start, estimate_multipliers, warm_start
from thalweg.parts.interior.tune import T
from thalweg.parts.interior.vectors import magnitude
from thalweg.spec.options import Options

_LARGEST_HESSIAN = 30_000_000
_RUNAWAY = 1e20


class InteriorPointOptions(Options):
    barrier_update: Literal["adaptive", "monotone"] = T("mode", "adaptive")
    """`adaptive` takes predictor-corrector steps while they make progress; `monotone` is the paper's rule."""
    initial_barrier: float = Field(0.1, gt=0, le=1e10)
    """The first barrier parameter of the monotone rule, on a cold start."""
    bound_push: float = Field(1e-2, gt=0, lt=0.5)
    """How far a cold start is moved inside its bounds, as a share of their size or their distance."""
    max_gradient: float = Field(100.0, gt=0)
    """The objective and each row are scaled down until their gradient at the start is at most this."""
    second_order_corrections: int = Field(4, ge=0, le=20)
    """How many corrections to try when the full step is refused because the rows curve."""


class _Run:
    def __init__(self, model: Model, options: InteriorPointOptions, context: Context) -> None:
        self._options, self._context = options, context
        self._form = form = BarrierForm(model, context.x, options.max_gradient, 0.1 * options.tolerance)
        self._system = NewtonSystem(form, KktSystem(model.hessian_pattern, form.pattern if model.m else None))
        self._inertia = InertiaCorrection(form, self._system, context.checkpoint)
        self._restorations = 0

    def iterates(self) -> Iterates:
        point = self._start()
        if point is None:
            return Ending(
                "evaluation_error", "no point inside the bounds could be evaluated", self._context.x
            )
        yield self._form.report(point)
        idle = short = 0
        best = np.inf
        while True:
            move = self._advance(point)
            if move is not None:
                before, point = point, move.point
                iterate = self._report(move)
                yield iterate
                if iterate.objective < -_RUNAWAY or (
                    iterate.step_norm > 1e10 and magnitude(point.x) > _RUNAWAY
                ):
                    return Ending("unbounded", "the iterates run away")
                error = max(iterate.stationarity, iterate.feasibility)
                still = (
                    abs(point.objective - before.objective) <= 1e-13 * abs(before.objective)
                    and point.violation >= (1 - 1e-6) * before.violation
                )
                idle = 0 if error < 0.9 * best or not still else idle + 1
                best = min(best, error)
                short = (
                    short + 1
                    if point.violation > T("slow", 0.99) * before.violation
                    and move.length < T("shortlen", 0.01)
                    and point.violation > 1e-6
                    else 0
                )
                if idle < 10 and short < T("short", 8):
                    continue
            idle = short = 0
            if magnitude(point.residual) <= 1e-3 * self._options.tolerance or self._restorations > 30:
                return Ending("stalled", "no step improves on the point")
            restored = yield from self._restore(point)
            if isinstance(restored, Ending):
                return restored
            point = restored

    def _start(self) -> Point | None:
        form, options, context = self._form, self._options, self._context
        warm = context.y is not None or context.z is not None
        point = (
            warm_start(form, context)
            if warm
            else cold_start(form, self._system, context.x, options.bound_push)
        )
        if point is not None:
            mu = float(point.products.mean()) if warm and form.bound_count else options.initial_barrier
            self._barrier = BarrierParameter(
                form, mu, options.barrier_update == "adaptive", options.tolerance
            )
            self._search = FilterSearch(
                form, self._system, point, options.second_order_corrections, context.checkpoint
            )
        return point

    def _advance(self, point: Point) -> Move | None:
        system, barrier, search = self._system, self._barrier, self._search
        system.load(point, self._form.hessian(point, 1.0, point.y))
        if not self._inertia.factor(barrier.mu):
            return None
        step = barrier.step(point, system)
        if (
            not self._inertia.dual_shift
            and self._form.equality_count
            and not magnitude(step.y) < 1e10 * max(1.0, point.dual_error)
        ):
            if not self._inertia.stiffen():
                return None
            step = system.step(point.force, point.residual, barrier.mu)
        search.aim(point, step, barrier.mu)
        if not isinstance(step.target, float):
            if (move := search.search(1)) is not None:
                return move
            search.aim(point, system.step(point.force, point.residual, barrier.mu), barrier.mu)
        move = search.search() or search.reduce_error()
        for _ in range(3):
            if move is not None or point.violation > 1e-6 or not self._inertia.stiffen():
                break
            barrier.hold(point)
            search.aim(point, system.step(point.force, point.residual, barrier.mu), barrier.mu)
            move = search.search()
        return move

    def _report(self, move: Move) -> Iterate:
        iterate = self._form.report(move.point)
        iterate.step_norm = move.length * magnitude(move.step.w[: self._form.n])
        iterate.positive_curvature = not self._inertia.shift
        iterate.details = {
            "barrier_parameter": self._barrier.mu / self._form.objective_scale,
            "step": move.kind,
            "step_length": move.length,
            "trials": move.trials,
            "shift": self._inertia.shift,
            "dual_shift": self._inertia.dual_shift,
            "filter_size": len(self._search.filter),
        }
        return iterate

    def _restore(self, point: Point) -> Generator[Iterate, None, Point | Ending]:
        form, search = self._form, self._search
        search.forbid_current()
        self._restorations += 1
        goal = point.violation * max(T("goal", 0.5) ** self._restorations, 1e-3)
        for move in Restoration(form, self._system, point, self._context.checkpoint).moves():
            point = move.point
            form.set_multipliers(point, np.zeros(form.m), point.z)
            iterate = self._report(move)
            iterate.phase, iterate.positive_curvature = "restoration", False
            iterate.stationarity = max(iterate.stationarity, 0.0)
            yield iterate
            if point.violation <= goal and (search.passes_filter(point) or point.violation <= 1e-3 * goal):
                break
        else:
            if magnitude(point.residual) > 100 * self._options.tolerance:
                return Ending("infeasible", "the violation is at a local minimum")
            if point.violation > goal:
                return Ending("stalled", "the violation cannot be lowered any further")
        if not search.passes_filter(point):
            search.filter.clear()
        point.z = np.minimum(max(self._barrier.mu, 1e-6) / point.gap, 1e3)
        form.set_multipliers(point, estimate_multipliers(form, self._system, point), point.z)
        return point


def _refusal(model: Model, options: InteriorPointOptions) -> str | None:
    if model.hessian_size > _LARGEST_HESSIAN:
        return f"its Hessian may have {model.hessian_size:,} entries, too many to factor"
    return None


METHOD = Method(
    name="interior-point",
    summary="Primal-dual Newton steps on a barrier problem, with a filter line search and a restoration phase.",
    solves="Any smooth problem or system, small or large and sparse.",
    source="Wächter and Biegler, Mathematical Programming 106 (2006)",
    options=InteriorPointOptions,
    iterates=lambda model, options, context: _Run(model, options, context).iterates(),
    refusal=_refusal,
)
