"""Users' tables, in any layout and format. `reader.py` is the way in."""
