"""The public fits: of any family, the shortcuts of four families, to counts and to ranks."""
