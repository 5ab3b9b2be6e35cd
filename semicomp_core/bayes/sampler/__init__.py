"""The posterior density of the proportional-hazards models, and the moves that sample it."""
