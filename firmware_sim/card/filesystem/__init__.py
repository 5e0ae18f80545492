"""A block device, its FAT16, FAT32 or exFAT format, and FatFs on top of it."""
