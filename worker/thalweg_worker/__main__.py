"""`python -m thalweg_worker`: a worker, set up by the environment alone."""

from thalweg_worker.entry import run_from_environment
from thalweg_worker.settings import WorkerSettings
from thalweg_worker.worker import run_worker

if __name__ == "__main__":
    run_from_environment(WorkerSettings, run_worker)
