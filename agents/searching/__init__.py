"""An agent's play as the start of the search that its problem's rival makes."""
