"""Three readings of a `Plant`: SimPy processes, a compiled kernel, and its state space."""
