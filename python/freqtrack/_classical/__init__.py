"""The conventional estimates, which use no prior."""
