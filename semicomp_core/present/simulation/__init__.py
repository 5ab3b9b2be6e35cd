"""The results of simulated studies."""
