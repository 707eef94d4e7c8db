"""The agents' networks, in NumPy, in torch and compiled."""
