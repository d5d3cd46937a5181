"""One module for each command: it checks the call, runs it, and reports. Internal."""
