import pytest
from hypothesis import HealthCheck, settings

from designer._collector import collect_seldom

collect_seldom()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def brief_runs(monkeypatch):
    """Every kind of stimulus, but only about a second of them, and nothing to compile."""
    monkeypatch.setattr("designer.sim.budget._MOST_SECONDS", 1)
    monkeypatch.setattr("designer.sim.simulators._verilator_folder", lambda: None)
