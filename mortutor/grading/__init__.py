"""Sheets that grade themselves, and the grader that runs them."""
