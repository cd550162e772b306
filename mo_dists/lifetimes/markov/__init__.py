"""Laws whose set of the dead is a Markov chain, so that a death can change the others' rates."""
