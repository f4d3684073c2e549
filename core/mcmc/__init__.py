"""Markov chain Monte Carlo: the Metropolis sampler, and how long its chains must be."""
