"""A saved model and newer readings to a schedule, or to a review of its plans."""
