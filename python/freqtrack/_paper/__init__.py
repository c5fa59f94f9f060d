"""The paper's own start and descents, for comparison with the default fit."""
