"""The search over orders, bits, subsets and choices: walkers, and the effects that they learn."""
