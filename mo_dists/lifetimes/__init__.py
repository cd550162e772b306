"""Laws of lifetimes, on [0, inf)^d. Users reach them through the families in `mo_dists`."""
