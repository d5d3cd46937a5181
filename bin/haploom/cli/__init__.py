"""The `haploom` command and the command lines of the stage scripts. Internal."""
