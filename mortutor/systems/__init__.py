"""System types, and the checks that input passes once."""
