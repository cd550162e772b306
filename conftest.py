import os

# Parallel test processes already fill the cores; BLAS threads that then wait on each other make
# small solves a hundred times slower.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
