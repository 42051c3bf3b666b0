"""Inexact restoration: restore some feasibility, take a spectral step in the tangent space, compare."""

from collections.abc import Generator
from typing import Any

import numpy as np

from thalweg.methods.protocol import Context, Ending, Iterate, Iterates, Method
from thalweg.model.base import Model
from thalweg.parts.least_squares.linear import norm
from thalweg.parts.least_squares.systems import overflow, system_ending
from thalweg.parts.restoration.options import RestorationOptions
from thalweg.parts.restoration.problem import EqualityProblem, Location
from thalweg.parts.restoration.restore import Restoration
from thalweg.parts.restoration.search import TangentSearch
from thalweg.parts.restoration.tangent import SpectralStep, Tangent, TangentSpace

_MAX_RETREATS = 20


class _Run:
    def __init__(self, model: Model, options: RestorationOptions, context: Context) -> None:
        self._options = options
        self._problem = problem = EqualityProblem(model, context.x, options.safeguards)
        self._start = problem.at(problem.form.lift(context.x))
        self._space = TangentSpace(problem, context.checkpoint)
        self._spectral = SpectralStep(problem, self._start, options)
        self._search = TangentSearch(problem, options)
        self._weights = np.zeros(model.m)
        self._outer, self._reported = 0, context.x

    def iterates(self) -> Iterates:
        x, retreat, retreats = self._start, None, 0
        if x.linearized is None:
            return overflow(self._reported)
        yield self._iterate(x, "outer", {}, self._space.tangent(x, self._spectral.eta))
        details: dict[str, Any] = {}
        while True:
            self._outer += 1
            restoration = Restoration(self._problem, x, self._options)
            y, inner = yield from self._restore(restoration)
            if not (restoration.admits(y) or self._is_feasible(y)):
                if retreat is None or retreats >= _MAX_RETREATS:
                    return (yield from self._give_up(y))
                x, retreat, retreats = retreat, None, retreats + 1
                self._spectral.restart(x, 0.1 * details["eta"] * details["step_length"])
                continue
            self._spectral.update(y if self._options.safeguards else x, self._weights)
            tangent = yield from self._repeat(restoration, y, details | {"restoration_steps": inner})
            accepted = self._search.search(tangent, x)
            if accepted is None and tangent.origin is x:
                return Ending("stalled", "no tangent step lowers the merit function")
            x, details = tangent.origin, {}
            if accepted is not None:
                retreat = tangent.origin if self._options.safeguards else None
                x = accepted.location
                details = {
                    "eta": tangent.eta,
                    "step_length": accepted.length,
                    "corrected": accepted.corrected,
                }
            else:
                retreat = None

    def _restore(self, restoration: Restoration) -> Generator[Iterate, None, tuple[Location, int]]:
        location, count = restoration.origin, 0
        for location, details in restoration.steps():
            count += 1
            if not restoration.admits(location):
                yield self._iterate(location, "restoration", details)
        return location, count

    def _repeat(
        self, restoration: Restoration, y: Location, details: dict[str, Any]
    ) -> Generator[Iterate, None, Tangent]:
        """Report y, and move it by whole tangent steps for as long as it stays restored."""
        tangent = self._space.tangent(y, self._spectral.eta)
        self._weights = self._search.weights(tangent)
        yield self._iterate(y, "outer", details, tangent)
        for count in range(self._options.repeat_limit(tangent.eta)):
            if (z := self._search.repeat(tangent, restoration)) is None:
                break
            if self._options.safeguards:
                self._spectral.update(z, self._weights)
            tangent = self._space.tangent(z, self._spectral.eta)
            self._weights = self._search.weights(tangent)
            yield self._iterate(z, "tangent", {"repeat": count + 1}, tangent)
        return tangent

    def _is_feasible(self, location: Location) -> bool:
        point = location.linearized
        return point is not None and (
            point.is_root() or location.infeasibility <= 1e-3 * self._options.tolerance
        )

    def _give_up(self, location: Location) -> Iterates:
        assert location.linearized is not None
        yield self._iterate(location, "restoration", {})
        return system_ending(location.linearized, self._problem.box)

    def _iterate(
        self, location: Location, phase: str, details: dict[str, Any], tangent: Tangent | None = None
    ) -> Iterate:
        problem = self._problem
        x, previous = problem.form.variables(location.x), self._reported
        self._reported = x
        details = details | {
            "outer": self._outer,
            "theta": self._search.merit.theta,
            "eta": self._spectral.eta,
        }
        iterate = Iterate(
            x,
            location.objective,
            problem.violation(x),
            np.inf,
            step_norm=norm(x - previous),
            phase=phase,
            details=details,
        )
        if tangent is not None:
            iterate.stationarity, iterate.y = tangent.error, problem.row_weights * tangent.multipliers
            details["tangent_norm"] = norm(tangent.direction)
        return iterate


METHOD = Method(
    name="inexact-restoration",
    summary="Alternates a partial restoration of feasibility with spectral projected gradient steps.",
    solves="Smooth problems with equalities, inequalities and bounds. It needs no second derivatives.",
    source="Gomes-Ruggiero, Martínez and Santos; restoration of Francisco, Krejić and Martínez",
    options=RestorationOptions,
    iterates=lambda model, options, context: _Run(model, options, context).iterates(),
)
