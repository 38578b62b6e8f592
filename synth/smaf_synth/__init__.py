"""Song to samples: a model of the MA-3. Importing this package loads neither numpy nor numba."""
