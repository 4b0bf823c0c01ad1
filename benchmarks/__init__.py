"""Benchmarks and studies. Each module runs with `python -m benchmarks.NAME`, on one BLAS thread per process."""

import os

from worker.processes import THREAD_SETTINGS

os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))
