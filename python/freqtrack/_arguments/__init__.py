"""From the caller's arrays and options to what the core takes."""
