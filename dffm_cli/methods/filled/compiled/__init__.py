"""The compiled engine. Import its modules only when they are needed: they load Numba."""
