/* The promises of lec.h that no stream can test: checks, failing callbacks, rows and arenas. */
#include <stdio.h>

#include "buffer.h"

#define EXPECT(condition) \
    ((condition) ? (void)0 : (printf("line %d: %s\n", __LINE__, #condition), exit(1)))

enum { WIDTH = 24, HEIGHT = 10, NEVER = -1 };

static uint64_t arena[LEC_DECODER_ARENA_SIZE(LEC_DENSE, WIDTH, 3, LEC_NO_MOSAIC, 3, 6144) / 8];
static uint16_t image[HEIGHT][WIDTH], row[WIDTH];
static const uint8_t METADATA[] = {1, 2, 3};
static buffer stream;
static int calls_until_failure, failures;

static int fails_now(void)
{
    int fails = calls_until_failure-- == 0;
    failures += fails;
    return fails;
}

static int flaky_write(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    EXPECT(failures == 0); /* nothing is written after a failure */
    return fails_now() || buffer_write(user, layer, bytes, size);
}

static int flaky_read(void *user, uint64_t offset, uint8_t *bytes, size_t size)
{
    EXPECT(size > 0);
    return fails_now() || buffer_read(user, offset, bytes, size);
}

static void fail_at(int call)
{
    calls_until_failure = call;
    failures = 0;
}

static lec_settings small_settings(void)
{
    lec_settings settings;
    lec_default_settings(&settings, WIDTH, HEIGHT, 10, 2);
    settings.shift = 1;
    settings.range = 2000;
    settings.strip_rows = 6;
    settings.chunk_size = 16;
    settings.thresholds[1] = 400;
    settings.metadata_size = sizeof METADATA;
    return settings;
}

static lec_status start(lec_encoder **encoder, const lec_settings *settings, int junk)
{
    stream.size = 0;
    memset(arena, junk, sizeof arena);
    return lec_encoder_start(encoder, arena, sizeof arena, settings, METADATA, flaky_write,
                             &stream);
}

static lec_status encode(const lec_settings *settings, int junk)
{
    lec_encoder *encoder;
    lec_status status = start(&encoder, settings, junk);
    for (int y = 0; y < HEIGHT && status == LEC_OK; y++)
        status = lec_encoder_push(encoder, image[y]);
    return status;
}

static uint32_t stream_checksum(void) { return lec_crc32(0, stream.bytes, stream.size); }

static void forbidden_settings_are_refused(void)
{
    lec_settings settings;
    lec_encoder *encoder;
    size_t size;

#define REFUSED(change, status) \
    settings = small_settings(); \
    settings.change; \
    EXPECT(lec_encoder_size(&settings, &size) == status); \
    EXPECT(lec_decoder_size(&settings, &size) == status); \
    EXPECT(start(&encoder, &settings, 0) == status && stream.size == 0)

    REFUSED(width = 0, LEC_BAD_ARGUMENT);
    REFUSED(width = 0x1000001, LEC_BAD_ARGUMENT);
    REFUSED(height = 0x80000000, LEC_BAD_ARGUMENT);
    REFUSED(strip_rows = 0x80000000, LEC_BAD_ARGUMENT);
    REFUSED(chunk_size = 15, LEC_BAD_ARGUMENT);
    REFUSED(range = 1, LEC_BAD_ARGUMENT);
    REFUSED(range = 2048, LEC_BAD_ARGUMENT);
    REFUSED(depth = 0, LEC_BAD_ARGUMENT);
    REFUSED(shift = 200, LEC_BAD_ARGUMENT);
    REFUSED(channels = 5, LEC_BAD_ARGUMENT);
    REFUSED(mosaic = 5, LEC_BAD_ARGUMENT);
    REFUSED(is_signed = 2, LEC_BAD_ARGUMENT);
    REFUSED(channel_axis = 2, LEC_BAD_ARGUMENT);
    REFUSED(layer_count = 4, LEC_BAD_ARGUMENT);
    REFUSED(level_count = 16, LEC_BAD_ARGUMENT);
    REFUSED(levels[1] = 1, LEC_BAD_ARGUMENT);
    REFUSED(levels[1] = 501, LEC_BAD_ARGUMENT);
    REFUSED(profile = LEC_LIVE + 1, LEC_UNSUPPORTED);
    REFUSED(profile = LEC_LIVE; settings.levels[1] = 3, LEC_BAD_ARGUMENT);
    REFUSED(profile = LEC_LIVE; settings.thresholds[0] = 401, LEC_BAD_ARGUMENT);
    REFUSED(profile = LEC_LIVE; settings.thresholds[1] = 1001, LEC_BAD_ARGUMENT);

    lec_default_settings(&settings, WIDTH, HEIGHT, 255, 255);
    EXPECT(lec_encoder_size(&settings, &size) == LEC_BAD_ARGUMENT);
}

static void an_arena_must_be_large_enough_and_aligned(void)
{
    lec_settings settings = small_settings();
    lec_source source;
    lec_encoder *encoder;
    lec_decoder *decoder;
    lec_info info;
    size_t size;
    void *askew = (uint8_t *)arena + 4;

    EXPECT(encode(&settings, 0) == LEC_OK && lec_encoder_size(&settings, &size) == LEC_OK);
    EXPECT(lec_encoder_start(&encoder, arena, size - 1, &settings, METADATA, buffer_write,
                             &stream) == LEC_BAD_ARENA);
    EXPECT(lec_encoder_start(&encoder, askew, size, &settings, METADATA, buffer_write, &stream) ==
           LEC_BAD_ARENA);
    source = buffer_source(&stream);
    EXPECT(lec_inspect(&source, &info) == LEC_OK && lec_decoder_size(&settings, &size) == LEC_OK);
    EXPECT(lec_decoder_start(&decoder, arena, size - 1, &source, &info, 3) == LEC_BAD_ARENA);
    EXPECT(lec_decoder_start(&decoder, askew, size, &source, &info, 3) == LEC_BAD_ARENA);
    EXPECT(lec_decoder_start(&decoder, arena, size, &source, &info, 0) == LEC_BAD_ARGUMENT);
    EXPECT(!memcmp(stream.bytes + info.metadata_offset, METADATA, sizeof METADATA));
}

static void a_size_beyond_size_t_is_refused(void)
{
    lec_settings settings;
    size_t size;

    lec_default_settings(&settings, 0x1000000, 1, 16, 15);
    settings.channels = 4;
    settings.profile = LEC_DENSE;
    if (lec_decoder_size(&settings, &size) == LEC_OK)
        EXPECT(size > UINT32_MAX / 2);
    else
        EXPECT(sizeof size == 4);
}

static void neither_junk_in_the_arena_nor_a_refused_row_changes_the_stream(uint8_t profile)
{
    lec_settings settings = small_settings();
    lec_encoder *encoder;
    uint32_t expected;

    settings.profile = profile;
    EXPECT(encode(&settings, 0) == LEC_OK);
    expected = stream_checksum();
    EXPECT(start(&encoder, &settings, 0xA7) == LEC_OK);
    for (int y = 0; y < HEIGHT; y++) {
        memset(row, 0, sizeof row);
        row[WIDTH - 1] = y % 2 ? 2002 : 1;
        EXPECT(lec_encoder_push(encoder, row) == LEC_BAD_SAMPLE);
        EXPECT(lec_encoder_push(encoder, image[y]) == LEC_OK);
    }
    EXPECT(lec_encoder_push(encoder, image[0]) == LEC_BAD_ARGUMENT);
    EXPECT(stream_checksum() == expected);
}

/* Written from the layout's definition, bit by bit. Spare samples are all ones. */
static uint8_t *pack(const uint16_t *samples, unsigned count, unsigned bits)
{
    unsigned low_bits = bits - 8, group = low_bits ? 8 / low_bits : 1, size = group * bits / 8;
    unsigned total = (count + group - 1) / group * size;
    uint8_t *bytes = memset(malloc(total), 0xFF, total); /* exact, so that ASan sees an overrun */

    for (unsigned i = 0; i < count; i++) {
        uint8_t *first = bytes + i / group * size;
        first[i % group] = (uint8_t)(samples[i] >> low_bits);
        for (unsigned bit = 0; bit < low_bits; bit++)
            if (!((samples[i] >> bit) & 1))
                first[group] ^= (uint8_t)(1u << (i % group * low_bits + bit));
    }
    return bytes;
}

static lec_status push_packed(lec_encoder *encoder, unsigned count, unsigned bits)
{
    uint8_t *bytes = pack(row, count, bits);
    lec_status status = lec_encoder_push_packed(encoder, bytes, (lec_packing)bits);
    free(bytes);
    return status;
}

static void fill_row(const lec_settings *settings, unsigned y)
{
    for (unsigned x = 0; x < WIDTH; x++) {
        uint32_t value = ((x + WIDTH * y) * 2654435761u) >> 16;
        value %= (uint32_t)(settings->range >> settings->shift) + 1;
        row[x] = (uint16_t)(value << settings->shift);
    }
}

static void a_packed_row_gives_the_stream_of_its_samples(uint8_t profile, uint8_t bits)
{
    for (unsigned variant = 0; variant < 12; variant++) {
        lec_settings settings;
        lec_encoder *encoder;
        uint32_t expected, count;
        unsigned is_narrowed = variant % 3 == 1, is_shifted = variant % 3 == 2;

        lec_default_settings(&settings, 5 + variant / 3, HEIGHT, bits, 1);
        settings.profile = profile;
        settings.thresholds[0] = 9;
        settings.channels = variant % 2 ? 3 : 1;
        settings.mosaic = variant % 2 ? LEC_NO_MOSAIC : LEC_GRBG;
        settings.range = (uint16_t)(settings.range - is_narrowed);
        settings.shift = (uint8_t)is_shifted;
        settings.depth = (uint8_t)(bits - is_shifted);
        count = settings.width * settings.channels;
        EXPECT(start(&encoder, &settings, 0) == LEC_OK);
        for (unsigned y = 0; y < HEIGHT; y++) {
            fill_row(&settings, y);
            EXPECT(lec_encoder_push(encoder, row) == LEC_OK);
        }
        expected = stream_checksum();
        EXPECT(start(&encoder, &settings, 0xA7) == LEC_OK);
        for (unsigned y = 0; y < HEIGHT; y++) {
            row[count - 1] = (uint16_t)((1u << bits) - 1);
            if (is_narrowed || is_shifted)
                EXPECT(push_packed(encoder, count, bits) == LEC_BAD_SAMPLE);
            fill_row(&settings, y);
            EXPECT(push_packed(encoder, count, bits) == LEC_OK);
        }
        EXPECT(push_packed(encoder, count, bits) == LEC_BAD_ARGUMENT);
        EXPECT(stream_checksum() == expected);
    }
}

static void packed_rows_are_mipi_s_and_unsigned(void)
{
    static const uint16_t SAMPLES[] = {0xABC, 0x123, 0x3FF, 0x001, 0x202, 0x154};
    uint8_t *raw12 = pack(SAMPLES, 2, 12), *raw10 = pack(SAMPLES + 2, 4, 10);
    lec_settings settings;
    lec_encoder *encoder;

    EXPECT(!memcmp(raw12, "\xAB\x12\x3C", 3) && !memcmp(raw10, "\xFF\x00\x80\x55\x27", 5));
    lec_default_settings(&settings, 2, 1, 12, 1);
    EXPECT(start(&encoder, &settings, 0) == LEC_OK);
    EXPECT(lec_encoder_push_packed(encoder, raw12, (lec_packing)9) == LEC_BAD_ARGUMENT);
    settings.is_signed = 1;
    EXPECT(start(&encoder, &settings, 0) == LEC_OK);
    EXPECT(lec_encoder_push_packed(encoder, raw12, LEC_RAW12) == LEC_BAD_ARGUMENT);
    free(raw12);
    free(raw10);
}

#define BOUND(macro, s) macro(s.profile, s.width, s.channels, s.mosaic, s.layer_count, s.chunk_size)

static void the_constant_bounds_hold(uint8_t profile)
{
    static const uint32_t WIDTHS[] = {1, 2, 3, 17, 33, 65, 129, 1000, 4097, 1u << 18};
    static const uint16_t FIRST_LEVELS[] = {2, 3, 16, 31, 1000};

    for (unsigned n = 0; n < 10 * 5 * 16 * 5 * 2; n++) {
        lec_settings s;
        size_t encoder, decoder;
        unsigned kind = n / 10 % 5; /* a mosaic, or so many channels */

        lec_default_settings(&s, WIDTHS[n % 10], HEIGHT, 16, (uint8_t)(n / 50 % 16));
        s.profile = profile;
        s.mosaic = kind ? LEC_NO_MOSAIC : LEC_BGGR;
        s.channels = (uint8_t)(kind ? kind : 1);
        for (unsigned i = 0; i < 4; i++)
            s.levels[i] = FIRST_LEVELS[n / 800 % 5];
        s.strip_rows = 2 * (n / 4000);
        s.chunk_size = (uint16_t)(16 + n % 7 * 9001);
        if (lec_encoder_size(&s, &encoder) != LEC_OK) {
            EXPECT(s.levels[0] != 2);
            continue;
        }
        EXPECT(lec_decoder_size(&s, &decoder) == LEC_OK);
        EXPECT(encoder <= BOUND(LEC_ENCODER_ARENA_SIZE, s));
        EXPECT(decoder <= BOUND(LEC_DECODER_ARENA_SIZE, s));
    }
}

static void a_camera_s_static_arena_wastes_little(uint8_t profile, unsigned percent)
{
    lec_settings s;
    size_t size;

    lec_default_settings(&s, 4096, 3072, 12, 4);
    s.profile = profile;
    s.mosaic = LEC_RGGB;
    EXPECT(lec_encoder_size(&s, &size) == LEC_OK);
    EXPECT(100 * BOUND(LEC_ENCODER_ARENA_SIZE, s) <= (100 + percent) * size);
}

/* Firmware may have fixed its arena at the size that release 1.0 asked for. It may also leave the
 * thresholds unset, since it has never heard of them. */
static void release_1_0_s_arenas_still_do(void)
{
    /* By the size of a pointer, then for `fast`, `dense` and `celik`: encoder and decoder. */
    static const size_t SIZES[2][3][2] = {
        {{84640, 136080}, {1000776, 1000824}, {98328, 147576}},
        {{84840, 136224}, {1000976, 1000968}, {98528, 147720}},
    };

    for (uint8_t profile = LEC_FAST; profile <= LEC_CELIK; profile++) {
        const size_t *released = SIZES[sizeof(void *) == 8][profile];
        lec_settings s;
        size_t size;

        lec_default_settings(&s, 4096, 3072, 12, 4);
        memset(s.thresholds, 0xFF, sizeof s.thresholds);
        s.profile = profile;
        s.mosaic = LEC_RGGB;
        EXPECT(lec_encoder_size(&s, &size) == LEC_OK && size <= released[0]);
        EXPECT(lec_decoder_size(&s, &size) == LEC_OK && size <= released[1]);
    }
}

static void any_failed_write_is_reported(uint8_t profile)
{
    lec_settings settings = small_settings();
    int call = 0;

    settings.profile = profile;
    while (fail_at(call++), encode(&settings, 0) == LEC_IO_FAILED)
        EXPECT(failures == 1);
    EXPECT(failures == 0 && call > 10);
    fail_at(NEVER);
}

static lec_status read_everything(void)
{
    lec_source source = {flaky_read, &stream, stream.size};
    lec_decoder *decoder;
    lec_info info;
    uint16_t bound;
    lec_status status = lec_inspect(&source, &info);

    if (status != LEC_OK)
        return status;
    memset(arena, 0x5C, sizeof arena);
    EXPECT(lec_decoder_start(&decoder, arena, sizeof arena, &source, &info, 3) == LEC_OK);
    for (int y = 0; y < HEIGHT && status == LEC_OK; y++)
        if ((status = lec_decoder_pull(decoder, row, &bound)) == LEC_OK)
            EXPECT(bound == 0 && !memcmp(row, image[y], sizeof row));
    EXPECT(lec_decoder_pull(decoder, row, &bound) == (status ? status : LEC_BAD_ARGUMENT));
    return status;
}

static void any_failed_read_is_reported_as_such(uint8_t profile)
{
    lec_settings settings = small_settings();
    int call = 0;

    settings.profile = profile;
    fail_at(NEVER);
    EXPECT(encode(&settings, 0) == LEC_OK);
    while (fail_at(call++), read_everything() == LEC_IO_FAILED)
        EXPECT(failures == 1);
    EXPECT(failures == 0 && call > 100);
    fail_at(NEVER);
    EXPECT(read_everything() == LEC_OK);
}

static void a_cut_checks_its_request_and_its_reads(void)
{
    lec_settings settings = small_settings();
    lec_source source = {flaky_read, &stream, 0};
    lec_info info;
    uint64_t size;

    fail_at(NEVER);
    EXPECT(encode(&settings, 0) == LEC_OK);
    source.size = stream.size;
    EXPECT(lec_inspect(&source, &info) == LEC_OK && !info.is_stored);
    EXPECT(lec_truncated_size(&source, &info, LEC_DROP, 1, &size) == LEC_CANNOT_CUT);
    info.is_stored = 1;
    info.layer_end[0] = info.header_size;
    EXPECT(lec_truncated_size(&source, &info, (lec_cut)3, 1, &size) == LEC_BAD_ARGUMENT);
    fail_at(0);
    EXPECT(lec_truncated_size(&source, &info, LEC_MAX_BYTES, 999, &size) == LEC_IO_FAILED);
}

int main(void)
{
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            image[y][x] = (uint16_t)(2 * (30 * x + 9 * y + x * y % 7));
    EXPECT(lec_crc32(0, (const uint8_t *)"123456789", 9) == 0xCBF43926);
    fail_at(NEVER);
    forbidden_settings_are_refused();
    an_arena_must_be_large_enough_and_aligned();
    a_size_beyond_size_t_is_refused();
    for (uint8_t profile = 0; lec_profile_name(profile); profile++) {
        neither_junk_in_the_arena_nor_a_refused_row_changes_the_stream(profile);
        any_failed_write_is_reported(profile);
        any_failed_read_is_reported_as_such(profile);
        for (uint8_t bits = 8; bits <= 12; bits += 2)
            a_packed_row_gives_the_stream_of_its_samples(profile, bits);
        the_constant_bounds_hold(profile);
    }
    packed_rows_are_mipi_s_and_unsigned();
    a_camera_s_static_arena_wastes_little(LEC_FAST, 2);
    a_camera_s_static_arena_wastes_little(LEC_LIVE, 2);
    a_camera_s_static_arena_wastes_little(LEC_CELIK, 25);
    a_camera_s_static_arena_wastes_little(LEC_DENSE, 25);
    release_1_0_s_arenas_still_do();
    a_cut_checks_its_request_and_its_reads();
    return 0;
}
