"""Ratios, frailties, centres and checks of any regression."""
