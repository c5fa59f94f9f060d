"""The pictures that `freqtrack.plot` offers."""
