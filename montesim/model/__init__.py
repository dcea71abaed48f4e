"""From a model file to an immutable, checked `Plant`."""
