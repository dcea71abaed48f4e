"""The state space of a plant, generated in plain Python."""
