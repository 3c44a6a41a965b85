"""A saved model and today's readings to a schedule."""
