"""The `_tests` of a law, on samples from a `_study` with the data's follow-up and inspections."""
