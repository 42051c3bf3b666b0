"""The barrier parameter μ: chosen afresh at each step while that makes progress, else lowered in stages."""

from collections import deque

from scipy.linalg.blas import dasum

from thalweg.parts.interior.form import BarrierForm, Point
from thalweg.parts.interior.newton import NewtonSystem, Step
from thalweg.parts.interior.tune import T
from thalweg.parts.interior.vectors import magnitude


class BarrierParameter:
    def __init__(self, form: BarrierForm, mu: float, adaptive: bool, tolerance: float) -> None:
        self._form, self.mu, self._adaptive = form, mu, adaptive
        self.free = adaptive
        self.fraction = 0.99
        """How much of its gap a step may use up, τ of (8)."""
        self._least = 0.1 * tolerance * form.objective_scale / max(1.0, 0.1 * form.bound_count)
        self._errors: deque[float] = deque(maxlen=T("mem", 4))
        self._greatest = 0.0

    def step(self, point: Point, system: NewtonSystem, convex: bool) -> Step:
        """Choose μ for this iteration, and return the Newton step for it."""
        if not self._form.bound_count:
            self.mu = self._least
            return system.step(point.force, point.residual, 0.0)
        self._infeasibility = max(point.dual_error / self._dual_scale(point), magnitude(point.residual))
        self._average = dasum(point.products) / self._form.bound_count
        error = self._infeasibility + self._average
        if error < 10 * self._least:
            self._least = max(0.1 * self._least, 1e-40)  # The certificate wants more than was expected.
        if self._adaptive:
            self._choose_mode(error)
        if self.free:
            self.fraction = max(T("tau", 0.99), 1 - error)
            return self._predictor_corrector(point, system, convex)
        self._lower_in_stages(point)
        self.fraction = max(0.99, 1 - self.mu)
        return system.step(point.force, point.residual, self.mu)

    def hold(self) -> None:
        """Leave the free mode, which is not making progress."""
        if self.free and self._form.bound_count:
            self.free = False
            mu = max(0.8 * self._average, self._least, min(T("back", 0.0) * self._infeasibility, 0.1))
            self.mu = min(mu, self._greatest)

    def _dual_scale(self, point: Point) -> float:
        """s_d of (5): large multipliers excuse a large error."""
        total = dasum(point.z) + (dasum(point.y) if point.y.size else 0.0)
        return max(1.0, 0.01 * total / (point.z.size + point.y.size))

    def _choose_mode(self, error: float) -> None:
        self._greatest = self._greatest or T("mumax", 1e3) * self._average
        errors = self._errors
        if len(errors) < errors.maxlen or error <= T("red", 0.9999) * (
            max(errors) if self.free or not T("strict", 0) else min(errors)
        ):
            self.free = True
            errors.append(error)
        else:
            self.hold()

    def _lower_in_stages(self, point: Point) -> None:
        """(7), for as long as the point solves the barrier problem well enough."""
        while self.mu > self._least:
            if max(self._infeasibility, magnitude(point.products - self.mu)) > 10 * self.mu:
                break
            self.mu = max(self._least, min(0.2 * self.mu, self.mu**1.5))

    def _predictor_corrector(self, point: Point, system: NewtonSystem, convex: bool) -> Step:
        """Mehrotra's rule: the further a step with μ = 0 gets, the less centring is needed."""
        average = self._average
        probe = system.step(point.force, point.residual, 0.0)
        primal, dual = probe.primal_limit(1.0), probe.dual_limit(point.z, 1.0)
        gap_change = probe.relative_gap * point.gap
        reached = float((point.gap + primal * gap_change).dot(point.z + dual * probe.z)) / point.z.size
        mu = average * min(max(reached / average, 0.0), T("sigmax", 1.0)) ** 3
        mu = max(mu, min(T("safe", 0.01) * self._infeasibility, T("cap", 0.2) * average))
        if not convex:
            mu = max(mu, T("ncv", 0.0) * average)
        self.mu = min(max(mu, self._least), self._greatest)
        if min(primal, dual) < T("corr", 0.1) or (not convex and T("ncc", 0)):
            return system.step(point.force, point.residual, self.mu)
        weight = primal * dual if T("cw", 0) else 1.0
        return system.step(point.force, point.residual, self.mu - weight * gap_change * probe.z)
