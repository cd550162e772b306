"""Laws on [0, 1]^d with uniform margins, and `joint`, which gives them other margins."""
