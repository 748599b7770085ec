"""Losses and penalties, for problems to be made of."""
