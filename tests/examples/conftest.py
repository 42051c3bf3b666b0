import os
import sysconfig

import pytest

from tests.support.cluster import ROOT


@pytest.fixture(autouse=True)
def in_a_readers_shell(monkeypatch):
    """In the project's root, with its environment activated and nothing set."""
    monkeypatch.chdir(ROOT)
    for name in [name for name in os.environ if name.startswith("THALWEG_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])
