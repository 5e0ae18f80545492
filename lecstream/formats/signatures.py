"""Name a file that is given where it does not belong: as a feed, or as an image that we read."""

import re

#: Each is long enough that samples will not spell it by chance.
IMAGE_FILES = {
    "Netpbm": rb"P[1-6]\s+(#.*\s+)*\d+\s+\d+\s|P7\n[A-Z#]",
    "PNG": rb"\x89PNG\r\n",
    "TIFF or DNG": rb"II\*\0[\0-\xff]{3}\0|MM\0\*\0|II\+\0\x08\0|MM\0\+\0\x08",
    ".npy": rb"\x93NUMPY",
}
#: Raw files that are not read. A converter makes a DNG of each.
UNREAD_RAWS = {
    "Fujifilm RAF": rb"FUJIFILMCCD-RAW",
    "Canon CRW": rb"II\x1a\0\0\0HEAPCCDR",
    "Sigma X3F": rb"FOVb",
    "Minolta MRW": rb"\0MRM",
}
_OTHER_FILES = {
    "lecstream": rb"\x89LEC\x01",
    "BMP": rb"BM[\0-\xff]{4}\0{4}[\0-\xff]{2}\0\0",
    "JPEG": rb"\xff\xd8\xff[\xc0\xc4\xdb\xe0\xe1]",
    "FITS": rb"SIMPLE  =",
    "Y4M": rb"YUV4MPEG2 ",
    "SER": rb"LUCAM-RECORDER",
    "AVI": rb"RIFF[\0-\xff]{4}AVI ",
    "Broadcom raw": rb"BRCM",
}
OPENING_BYTES = 1 << 10  # a Netpbm header may have comments


def format_name(opening: bytes) -> str | None:
    marks = IMAGE_FILES | UNREAD_RAWS | _OTHER_FILES
    return next((name for name, mark in marks.items() if re.match(mark, opening)), None)
