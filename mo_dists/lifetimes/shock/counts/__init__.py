"""Exact probabilities of who is dead, and of how many, for each structure of shocks."""
