"""The release, and the format of what it stores. Internal."""

VERSION = "0.1.0"
FORMAT_VERSION = 1
