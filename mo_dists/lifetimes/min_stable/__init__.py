"""Min-stable laws without ties."""
