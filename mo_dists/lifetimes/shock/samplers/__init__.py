"""The exact samplers of shock models."""
