"""Read I/Q recordings, and write and read results and models.

Formats beyond NumPy's, raw binary and text need the `io` extra.
"""

from ._model_file import load_model, save_model
from ._reading import read
from ._recording import Recording
from ._results import Result, read_result, write

__all__ = ["Recording", "Result", "load_model", "read", "read_result", "save_model", "write"]
