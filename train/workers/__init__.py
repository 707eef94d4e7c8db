"""Work shared between processes or the nodes of a Ray cluster."""
