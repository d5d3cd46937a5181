"""Opening and writing files of any format: compression, encodings, pipes and full disks. Internal."""
