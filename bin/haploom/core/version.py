"""The release, and the format of what it stores. Internal."""

VERSION = "0.3.0"
# Of output folders. In version 1, chains have no quality and the ledger has no `mapq`.
# Before version 3, chains are pairwise and have no unsure intervals, and there is no unsure.bed.
FORMAT_VERSION = 3
