"""Markov chain Monte Carlo for any model: chains, diagnostics, criteria and gradient moves."""
