"""The figures for a paper."""
