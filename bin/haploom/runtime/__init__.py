"""How work is carried out on this machine: processes, checkpoints, progress and compiling. Internal."""
