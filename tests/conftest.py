import os

from hypothesis import HealthCheck, settings

from lecstream.runtime.kernels import UNCOMPILED_REASON

# The tests already fill the cores, and compare LibRaw's pictures exactly.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_report_header():
    return f"kernels: uncompiled, so slow: {UNCOMPILED_REASON}" if UNCOMPILED_REASON else None
