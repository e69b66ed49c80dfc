"""What a lecture shows: plots, explorers and source listings."""
