import os

# Parallel test processes, which inherit this, already fill the cores. BLAS threads that then wait
# on each other make small solves a hundred times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
