"""The classes of the Python interface. Import them from `haploom`; these modules are internal."""
