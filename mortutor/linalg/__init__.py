"""Linear algebra below the algorithms. The speed lives here."""
