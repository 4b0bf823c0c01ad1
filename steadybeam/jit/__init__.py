"""NumPy functions compiled by Numba: `marks` says which, and `cache` compiles them and keeps the result on disk."""
