"""Readers of the files in which the field's public instances are distributed.

`formats` tells the formats apart, so that a file for another family is refused by name.
"""
