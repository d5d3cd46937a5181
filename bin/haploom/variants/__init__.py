"""Step 3: from the MSA to VCF. Internal."""

__all__: list[str] = []
