"""Comparing curves that a user has traced from the papers with our reference."""
