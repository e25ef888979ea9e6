"""Benchmarks. Each module here that has a `run(full)` is one; see `python -m benchmarks --help`."""
