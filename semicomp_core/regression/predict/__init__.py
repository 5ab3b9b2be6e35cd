"""A patient's prognosis, by one routine for every kind of fit."""
