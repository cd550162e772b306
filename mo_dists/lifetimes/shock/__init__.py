"""Shock models: each component dies at the first of the independent shocks that hit it."""
