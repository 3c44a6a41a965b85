"""Files to a fleet, and a fleet to the inputs and labels of a network."""
