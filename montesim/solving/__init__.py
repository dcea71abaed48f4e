"""From the state space of a plant, or of each of its independent parts, to its measures."""
