"""One patient under a maximum likelihood estimate, with errors by the delta method."""
