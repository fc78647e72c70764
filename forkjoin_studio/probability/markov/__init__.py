"""Markov chains: stationary and transient distributions, and expected visits."""
