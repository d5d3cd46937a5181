"""Checking a command's inputs and outputs before any work starts. Internal."""
