"""The dependence between the events, and the curves that allow for it."""
