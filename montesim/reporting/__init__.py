"""One page about a plant, for someone who will not run montesim."""
