"""Setting out each kind of result as a document, in a file for each kind."""
