"""The likelihood of exact and interval-censored times with a shared normal effect."""
