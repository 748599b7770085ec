"""Tables, statistics and figures, each a function of the stored records alone."""
