"""A file for each format of orbit. `reader.py` tells them apart."""
