"""Trees as text: LaTeX, GMPL, and plain text for a terminal."""
