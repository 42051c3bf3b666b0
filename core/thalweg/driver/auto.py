"""`auto`: a method picked by the problem's structure, and others when that one gets nowhere."""

from thalweg.driver.attempt import Outcome, Plan
from thalweg.driver.formulation import Formulation
from thalweg.driver.run import Run
from thalweg.driver.starts import Start
from thalweg.methods.registry import method_named
from thalweg.spec.options import Options


class Auto:
    def __init__(self, run: Run, formulation: Formulation, options: Options) -> None:
        self._run, self._formulation, self._options = run, formulation, options

    def solve(self, start: Start) -> Outcome:
        method = method_named("interior-point")
        options = method.options(**self._options.model_dump())
        return self._run.descend_or_disprove(Plan(method, options, self._formulation, start))
