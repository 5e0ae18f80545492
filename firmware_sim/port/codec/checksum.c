/* container.md: the CRC-32 of zlib and PNG. A device with a CRC unit can replace this file. */
#include "lec_integers.h"

/* The bytes of table: 64, 1024 or 8192. The least will do beside a range coder, but would be a
 * seventh of the time of `live`. The most pays only where several loads run at once. */
#ifndef LEC_CRC_TABLE_SIZE
#define LEC_CRC_TABLE_SIZE (LEC_64_BIT ? 8192 : LEC_WITH_LIVE ? 1024 : 64)
#endif

#if LEC_CRC_TABLE_SIZE == 64

/* The remainders of the 16 nibbles under 0xEDB88320. */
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

#elif LEC_CRC_TABLE_SIZE == 1024 || LEC_CRC_TABLE_SIZE == 8192

/* A byte's remainder is the XOR of those of its bits. So a table follows from eight numbers: each
 * further bit doubles it. */
#define BITS_1(sum, a) sum, sum ^ a
#define BITS_2(sum, a, b) BITS_1(sum, a), BITS_1(sum ^ b, a)
#define BITS_3(sum, a, b, c) BITS_2(sum, a, b), BITS_2(sum ^ c, a, b)
#define BITS_4(sum, a, b, c, d) BITS_3(sum, a, b, c), BITS_3(sum ^ d, a, b, c)
#define BITS_6(sum, a, b, c, d, e, f) \
    BITS_4(sum, a, b, c, d), BITS_4(sum ^ e, a, b, c, d), BITS_4(sum ^ f, a, b, c, d), \
        BITS_4(sum ^ e ^ f, a, b, c, d)
#define TABLE(a, b, c, d, e, f, g, h) \
    {BITS_6(0u, a, b, c, d, e, f), BITS_6(g, a, b, c, d, e, f), BITS_6(h, a, b, c, d, e, f), \
     BITS_6(g ^ h, a, b, c, d, e, f)}

/* Under 0xEDB88320, the remainders of a byte that is followed by 0, 1, 2... zero bytes. */
static const uint32_t REMAINDER[][256] = {
    TABLE(0x77073096, 0xEE0E612C, 0x076DC419, 0x0EDB8832, 0x1DB71064, 0x3B6E20C8, 0x76DC4190,
          0xEDB88320),
#if LEC_CRC_TABLE_SIZE == 8192
    TABLE(0x191B3141, 0x32366282, 0x646CC504, 0xC8D98A08, 0x4AC21251, 0x958424A2, 0xF0794F05,
          0x3B83984B),
    TABLE(0x01C26A37, 0x0384D46E, 0x0709A8DC, 0x0E1351B8, 0x1C26A370, 0x384D46E0, 0x709A8DC0,
          0xE1351B80),
    TABLE(0xB8BC6765, 0xAA09C88B, 0x8F629757, 0xC5B428EF, 0x5019579F, 0xA032AF3E, 0x9B14583D,
          0xED59B63B),
    TABLE(0x3D6029B0, 0x7AC05360, 0xF580A6C0, 0x30704BC1, 0x60E09782, 0xC1C12F04, 0x58F35849,
          0xB1E6B092),
    TABLE(0xCB5CD3A5, 0x4DC8A10B, 0x9B914216, 0xEC53826D, 0x03D6029B, 0x07AC0536, 0x0F580A6C,
          0x1EB014D8),
    TABLE(0xA6770BB4, 0x979F1129, 0xF44F2413, 0x33EF4E67, 0x67DE9CCE, 0xCFBD399C, 0x440B7579,
          0x8816EAF2),
    TABLE(0xCCAA009E, 0x4225077D, 0x844A0EFA, 0xD3E51BB5, 0x7CBB312B, 0xF9766256, 0x299DC2ED,
          0x533B85DA),
#endif
};

enum { STRIDE = 8 };

LEC_INLINE uint32_t after_byte(uint32_t crc) { return (crc >> 8) ^ REMAINDER[0][crc & 255]; }

LEC_INLINE uint32_t word_at(const uint8_t *bytes)
{
    return bytes[0] | ((uint32_t)bytes[1] << 8) | ((uint32_t)bytes[2] << 16) |
           ((uint32_t)bytes[3] << 24);
}

LEC_INLINE uint32_t after_stride(uint32_t crc, const uint8_t *bytes)
{
#if LEC_CRC_TABLE_SIZE == 8192
    uint32_t first = crc ^ word_at(bytes);

    return (REMAINDER[3][bytes[4]] ^ REMAINDER[2][bytes[5]] ^ REMAINDER[1][bytes[6]] ^
            REMAINDER[0][bytes[7]]) ^
           (REMAINDER[7][first & 255] ^ REMAINDER[6][(first >> 8) & 255]) ^
           (REMAINDER[5][(first >> 16) & 255] ^ REMAINDER[4][first >> 24]);
#else
    crc = after_byte(after_byte(after_byte(after_byte(crc ^ word_at(bytes)))));
    return after_byte(after_byte(after_byte(after_byte(crc ^ word_at(bytes + 4)))));
#endif
}

uint32_t lec_crc32(uint32_t crc, const uint8_t *bytes, size_t size)
{
    crc = ~crc;
    for (; size >= STRIDE; size -= STRIDE, bytes += STRIDE)
        crc = after_stride(crc, bytes);
    while (size--)
        crc = after_byte(crc ^ *bytes++);
    return ~crc;
}

#else
#error "LEC_CRC_TABLE_SIZE is 64, 1024 or 8192"
#endif
