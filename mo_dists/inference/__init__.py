"""Maximum likelihood and goodness of fit."""
