"""The stages that both drivers call. `local_build.py` lists those of a build. Internal."""
