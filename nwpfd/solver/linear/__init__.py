"""The matrix of a solve, and the direct and iterative methods for it."""
