"""The `haploom` command, and the command line of the stages. Internal."""
