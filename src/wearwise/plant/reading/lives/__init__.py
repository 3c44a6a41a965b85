"""Cuts each machine's record into lives, and says what each machine is."""
