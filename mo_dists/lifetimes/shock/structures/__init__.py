"""The ways to describe shocks: listed one by one, by their size, or through factors."""
