"""Models and measurements in files."""
