"""Reading the files that people make, and writing files that they can trust."""
