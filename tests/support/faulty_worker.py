"""The real worker, over the solver program of faulty_solver.py."""

from thalweg_worker.entry import run_from_environment
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.worker import run_worker

if __name__ == "__main__":
    run_from_environment(WorkerSettings, lambda settings: run_worker(settings, "tests.support.faulty_solver"))
