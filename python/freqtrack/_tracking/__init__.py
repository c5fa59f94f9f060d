"""The calls that track: gates, long signals and streams."""
