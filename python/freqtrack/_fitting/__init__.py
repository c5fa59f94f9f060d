"""Fitting a model, and what a model says of the data."""

from .fit import Fit, FitStep

__all__ = ["Fit", "FitStep"]  # Pickles from release 0.1 look for them here.
