/* container.md: the CRC-32 of zlib and PNG. A device with a CRC unit can replace this file. */
#include "lec.h"

/* The remainders of the 16 nibbles under 0xEDB88320. A table for bytes would take 1 KiB. */
static const uint32_t REMAINDER[16] = {
    0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
    0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
};

uint32_t lec_crc32(uint32_t crc, const uint8_t *bytes, size_t size)
{
    crc = ~crc;
    for (size_t i = 0; i < size; i++) {
        crc ^= bytes[i];
        crc = (crc >> 4) ^ REMAINDER[crc & 15];
        crc = (crc >> 4) ^ REMAINDER[crc & 15];
    }
    return ~crc;
}
