"""The stages that both drivers call. Internal."""
