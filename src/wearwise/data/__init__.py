"""A fleet to the inputs and labels of a network."""
