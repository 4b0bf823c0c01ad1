"""Benchmarks and studies. Each module runs with `python -m benchmarks.NAME`, on one BLAS thread per process."""

import os

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[_name] = "1"
