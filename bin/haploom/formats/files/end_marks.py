"""The marks with which bgzip, BAM and CRAM files end.

These files are made of independent blocks. One that was cut between two of them is still valid, and
differs from a whole one only by its last bytes.
"""

GZIP_MAGIC = b"\x1f\x8b"
CRAM_MAGIC = b"CRAM"
# A bgzip file is a gzip file that has this extra field after the fixed part of its header.
_GZIP_HEADER_SIZE = 10
_BGZF_EXTRA_FIELD = b"\x06\x00BC\x02\x00"
# It ends with this empty block, which readers know by its exact bytes.
END_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
# From version 2.1 on, CRAM ends with an empty container that starts at the position "EOF".
_CRAM_END_POSITION = b"\xe0EOF"
_CRAM_END_POSITION_OFFSET = 9
CRAM_END_SIZE = 38
_CRAM_2_END_SIZE = 30
# So many of a file's last bytes tell whether it has its mark.
TAIL_SIZE = CRAM_END_SIZE


def is_bgzf(head: bytes) -> bool:
    return head.startswith(GZIP_MAGIC) and head.startswith(_BGZF_EXTRA_FIELD, _GZIP_HEADER_SIZE)


def lacks_end_mark(head: bytes, tail: bytes) -> bool:
    """Judge a file by its first and last bytes. One of a format without a mark lacks none."""
    if is_bgzf(head):
        return not tail.endswith(END_BLOCK)
    version = tuple(head[len(CRAM_MAGIC) :][:2])
    if not head.startswith(CRAM_MAGIC) or version in [(1, 0), (2, 0)] or b"\0" not in head:
        return False
    container = tail[-_CRAM_2_END_SIZE:] if version == (2, 1) else tail[-CRAM_END_SIZE:]
    return not container.startswith(_CRAM_END_POSITION, _CRAM_END_POSITION_OFFSET)
