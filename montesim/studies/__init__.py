"""Questions about many variants of a plant: sweeps, rankings, optima and uncertain inputs."""
