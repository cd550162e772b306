"""The likelihood of shock models with its gradient, for the laws, the fits and the plugins."""
