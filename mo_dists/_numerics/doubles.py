"""The range of double precision, with a margin for the arithmetic that follows."""

SAFE_MIN, SAFE_MAX = 1e-300, 1e300  # between them a number and its inverse keep all their digits
SAFE_LOG = 700.0  # within it, so do exp(x) and exp(−x)
LEAST_POSITIVE = 5e-324
