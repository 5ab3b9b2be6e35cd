"""The file, its patients and their outcomes, without a model."""
