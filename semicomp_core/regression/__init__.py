"""What every regression shares: terms, the design, checks, prediction and the protocol of a fit."""
