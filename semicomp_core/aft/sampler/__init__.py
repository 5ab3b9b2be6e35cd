"""The posterior density of the accelerated failure time models, and its sampler."""
