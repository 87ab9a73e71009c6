"""Form to Plan. This is the part of `discrete` that needs SymPy."""
