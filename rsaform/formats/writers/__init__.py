"""Model files and start files. Private."""
