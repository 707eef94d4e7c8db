"""The contract that every problem keeps, and the environments built on it."""
