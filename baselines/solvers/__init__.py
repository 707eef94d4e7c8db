"""What every problem's `optimal` is built from."""
