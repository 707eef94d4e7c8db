"""What every problem's `claims.py` is built from."""
