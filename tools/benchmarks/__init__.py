"""Measurements behind the figures in docs/. They are not installed; `make bench` runs them."""

import os

# The matrices are small, and the seeds already keep every core busy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
