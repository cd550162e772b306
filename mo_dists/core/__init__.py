"""Numerical kernels: arrays in, arrays out. Internal, and free of any distribution class."""
