"""The report of a study, in every form."""
