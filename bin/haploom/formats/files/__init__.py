"""Opening and writing any file: compression, encodings, pipes and full disks. Internal."""
