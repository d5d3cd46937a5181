"""Reading references and assemblies. Internal."""
