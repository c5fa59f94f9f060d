"""The `freqtrack` command."""
