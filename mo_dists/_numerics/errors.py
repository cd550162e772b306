"""The exceptions of the library's own."""


class AccuracyError(ValueError):
    """A number cannot be computed to its tolerance, so it is not returned.

    The message says which number. It is a `ValueError`.
    """


class LostInRounding(AccuracyError):
    """The log of a value that is known only to an absolute error. The value itself may serve."""
