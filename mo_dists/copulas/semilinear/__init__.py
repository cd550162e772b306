"""Upper semilinear copulas (Sloot, Scherer 2020)."""
