"""What tests and benchmarks share, and the long statistical studies of docs/validation.md."""
