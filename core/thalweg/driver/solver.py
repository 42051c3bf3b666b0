"""A compiled problem's way to its result: start, method or methods, and the report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thalweg.arrays import Vector
from thalweg.certificate import Checked
from thalweg.driver.attempt import Outcome, Plan
from thalweg.driver.auto import Auto
from thalweg.driver.budget import Budget
from thalweg.driver.diagnosis import active_sides, conflicts_at, message_for, names_of
from thalweg.driver.domain_start import points_in_domain
from thalweg.driver.multistart import Multistart
from thalweg.driver.numbers import by_name, finite, listed, shaped
from thalweg.driver.posing import Posing
from thalweg.driver.run import Run, merit
from thalweg.driver.starts import GIVEN, Start, evaluable
from thalweg.driver.trace import Tracer, TraceSink
from thalweg.methods.protocol import Method
from thalweg.spec.options import Options
from thalweg.spec.result import Certificate, ConstraintResult, Fit, LocalOptimum, Result, Seconds


@dataclass(frozen=True, slots=True)
class Hooks:
    trace: TraceSink | None = None
    cancelled: Callable[[], bool] | None = None
    checkpoint: Callable[[Result], None] | None = None


class Solver:
    def __init__(self, posing: Posing, method: Method[Any] | None, options: Options, hooks: Hooks) -> None:
        """`method` is None for `auto`."""
        self._posing, self._method, self._options = posing, method, options
        self._compiled, self._formulation = posing.compiled, posing.formulation
        self._name = "auto" if method is None else method.name
        self._warnings = [*posing.compiled.warnings, *posing.compiled.kinks]
        budget = Budget(options, hooks.cancelled)
        tracer = hooks.trace and Tracer(hooks.trace, posing.compiled, budget, options.trace_variables)
        self._run = Run(budget, posing.compiled.sign, tracer or None)
        if (checkpoint := hooks.checkpoint) is not None:
            self._run.snapshot = lambda current: checkpoint(self._snapshot(current))

    def solve(self, start: Start) -> Result:
        formulation = self._formulation
        given = formulation.whole_point(formulation.free_point(start.x))
        x = self._evaluable(given)
        first = given if x is None else x
        # An earlier solution's zeros are rounding noise, which would pass for tiny units.
        own = None if start.label == GIVEN else formulation.usable(self._compiled.model.start)
        formulation.measure_at(first if own is None else own, self._options.tolerance)
        if (settled := self._settled(first, defined=x is not None)) is not None:
            return self._finished(settled)
        assert x is not None
        if x is not given and (fault := self._compiled.domain_fault(given)) and (x != given).any():
            self._warnings.append(f"The start was moved, since {fault.detail} (at {fault.pointer}).")
        start = replace(start, x=x)
        if self._options.multistart == 1:
            return self._finished(self._solve_from(start))
        search = Multistart(self._run, formulation, self._options)
        result = self._finished(search.search(self._solve_from, start))
        result.local_optima = [self._local_optimum(each.point, each.count) for each in search.optima]
        if search.starts_tried < self._options.multistart:
            result.warnings.append(
                f"Only {search.starts_tried} of {self._options.multistart} starts were tried."
            )
        return result

    def _evaluable(self, given: Vector) -> Vector | None:
        formulation = self._formulation
        x = formulation.usable(given)
        if x is not None or (domain := self._compiled.domain()) is None:
            return x
        for point in points_in_domain(domain, given):
            if evaluable(formulation.free, formulation.free_point(point)):
                return formulation.usable(point)
        return None

    def _settled(self, x: Vector, *, defined: bool) -> Outcome | None:
        """The outcome when no method could change it."""
        formulation = self._formulation
        constant = formulation.free.m < formulation.written.m
        if defined and formulation.free.n and not constant:
            return None
        point = formulation.check(formulation.posed_start(Start("", x))[0], None, excuse_rounding=True)
        if (point.scaled_violations[formulation.removed_rows()] > max(self._options.tolerance, 1e-6)).any():
            return Outcome("infeasible", _only_rows(point, formulation.removed_rows()), self._name)
        if not defined or not np.isfinite(point.objective + point.rows.sum()):
            return Outcome("evaluation_error", point, self._name)
        if formulation.free.n:
            return None
        return Outcome(
            "optimal" if point.error <= self._options.tolerance else "acceptable", point, self._name
        )

    def _solve_from(self, start: Start) -> Outcome:
        if self._compiled is not self._posing.original:
            start = replace(start, x=self._compiled.completed(start.x))
        if self._method is None:
            return Auto(self._run, self._formulation, self._options).solve(start)
        return self._run.descend_or_disprove(Plan(self._method, self._options, self._formulation, start))

    def _snapshot(self, current: Outcome) -> Result:
        # The attempt may be on the constraints alone, so its point is measured again on the whole problem.
        current = replace(current, point=self._formulation.certifier.check(current.point.x, current.point.y))
        best = min(current, self._run.best or current, key=merit)
        return self._result(replace(best, status="cancelled"))

    def _finished(self, outcome: Outcome) -> Result:
        result = self._result(outcome)
        if outcome.status == "infeasible":
            result.conflicts = conflicts_at(outcome.point, self._compiled)
        if outcome.idle:
            result.warnings.append(
                f"The point is on a plateau, where {names_of(outcome.idle, self._compiled)} can change to no "
                "effect; another start may give a better objective."
            )
        if self._posing.original.model.residual_count:
            result.fit = self._fit(outcome.point, result.warnings)
        result.seconds.solve = self._run.budget.seconds
        return result

    def _result(self, outcome: Outcome) -> Result:
        compiled, point, run = self._compiled, outcome.point, self._run
        written = self._as_written(point)
        # ∇f + Jᵀy + z = 0 makes -y the rate at which f changes with a bound. Adding 0 turns -0 into 0.
        prices = shaped(-compiled.sign * point.y + 0.0, compiled.constraints)
        values = shaped(written.rows - self._posing.original.row_offsets, compiled.constraints)
        model = compiled.model
        row_sides = active_sides(point.rows, model.row_lower, model.row_upper, point.y)
        active = shaped(row_sides != 0, compiled.constraints)
        return Result(
            status=outcome.status,
            message=message_for(outcome, compiled, self._options, self._name),
            method=outcome.method,
            objective=self._objective(written),
            variables=by_name(point.x, compiled.variables),
            constraints=[
                ConstraintResult(name=block.name, value=value, multiplier=price, active=flag)
                for block, value, price, flag in zip(
                    compiled.constraints, values, prices, active, strict=True
                )
            ],
            bound_multipliers=by_name(-compiled.sign * point.z + 0.0, compiled.variables),
            active_bounds=by_name(
                active_sides(point.x, model.lower, model.upper, point.z), compiled.variables
            ),
            certificate=Certificate(
                feasibility=finite(point.feasibility),
                stationarity=finite(point.stationarity),
                complementarity=finite(point.complementarity),
            ),
            iterations=run.budget.iterations,
            evaluations=run.tally.report(),
            seconds=Seconds(compile=self._posing.seconds, solve=run.budget.seconds),
            warnings=list(self._warnings),
            attempts=list(run.attempts),
        )

    def _as_written(self, point: Checked) -> Checked:
        """`point` with the values of the user's own expressions, where auxiliary variables stood in."""
        if self._compiled is self._posing.original:
            return point
        model = self._posing.original.model
        x = point.x[: model.n]
        return replace(point, x=x, objective=model.objective(x), rows=model.constraints(x))

    def _objective(self, written: Checked) -> float | None:
        if self._compiled.model.objective_degree == "none":
            return None
        return finite(self._compiled.sign * written.objective + 0.0)

    def _local_optimum(self, point: Checked, count: int) -> LocalOptimum:
        variables = by_name(point.x, self._compiled.variables)
        return LocalOptimum(
            objective=self._objective(self._as_written(point)), variables=variables, count=count
        )

    def _fit(self, point: Checked, warnings: list[str]) -> Fit:
        from thalweg.parts.fit import fit_statistics

        model, blocks = self._posing.original.model, self._compiled.variables
        fit = fit_statistics(model, point.x[: model.n], y=point.y[: model.m])
        if len(fit.unidentifiable):
            warnings.append(
                f"The data do not determine {names_of(list(fit.unidentifiable), self._compiled)}: these "
                "parameters are not identifiable, so other values fit equally well."
            )
        if fit.note:
            warnings.append(fit.note)
        return Fit(
            standard_errors=by_name(fit.standard_errors, blocks),
            covariance=None if fit.covariance is None else listed(fit.covariance),
            residual_standard_deviation=finite(fit.residual_standard_deviation),
            degrees_of_freedom=fit.degrees_of_freedom,
        )


def _only_rows(point: Checked, rows: Vector) -> Checked:
    """`point` with the violations of other rows left out, since nothing was done to lower them."""
    violations, scaled = (np.where(rows, each, 0.0) for each in (point.violations, point.scaled_violations))
    return replace(point, violations=violations, scaled_violations=scaled)
