"""What everything else stands on: checks of input, parameters, distributions and families."""
