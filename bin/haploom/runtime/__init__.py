"""How work is carried out: processes, checkpoints, progress and compiling. Internal."""
