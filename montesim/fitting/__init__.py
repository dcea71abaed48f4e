"""From maintenance records to distributions, and to a first model."""
