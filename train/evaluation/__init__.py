"""Playing policies on the same instances, and what comes of it."""
