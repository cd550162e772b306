"""Numerical tools that know no distribution: arrays in, arrays out."""
