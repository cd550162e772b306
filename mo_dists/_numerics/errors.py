"""The one exception of the library's own."""


class AccuracyError(ValueError):
    """A number cannot be computed to its tolerance, so it is not returned."""
