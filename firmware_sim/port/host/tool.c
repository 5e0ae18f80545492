/* The codec as a command, in the convention of `lecstream vectors check`. See USAGE. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "failure.h"
#include "options.h"

static const char USAGE[] =
    "usage: lec encode IN.raw OUT.lec width=W height=H depth=D [KEY=VALUE ...]\n"
    "       lec decode IN.lec OUT.raw [layers=N] [bounds=FILE]\n"
    "       lec truncate IN.lec OUT.lec drop=N | max_error=E | max_bytes=B\n"
    "       lec inspect IN.lec\n"
    "       lec time IN.raw OUT.lec [repeats=N] and the keys of encode\n"
    "A raw file is 16-bit little-endian samples; `bounds` gets each row's error bound likewise.\n"
    "The keys of encode: channels maxval signed shift cfa profile levels (such as 3,5; without\n"
    "it, depth / 3 levels of 2) layer_count strip_rows chunk_size channel_axis metadata (in hex)\n"
    "order (stored or feed). profile=live needs thresholds (such as 70,100,220).\n"
    "time also decodes, and prints the best CPU seconds of each direction, in memory.\n"
    "Exit: 0 done, 64 usage, 65 refused, 74 file error, 77 unsupported or too large. With --why\n"
    "before the command, 65 is for damage alone: 66 is a bad header, 67 no base layer, 68 bad\n"
    "settings or samples, and 69 no such cut.\n";

/* One command runs in a process, and its memory lasts until the exit. */
static buffer input, output, extra, layers[LEC_MAX_LAYERS];
static void *arena;
static uint16_t *row;

/* ---- Files ---- */

static void append_sample(buffer *to, uint16_t sample)
{
    uint8_t bytes[2] = {(uint8_t)sample, (uint8_t)(sample >> 8)};
    append(to, bytes, sizeof bytes);
}

static void load(const char *path)
{
    FILE *file = fopen(path, "rb");
    uint8_t block[4096];
    size_t size;

    while (file && (size = fread(block, 1, sizeof block, file)) > 0)
        append(&input, block, size);
    if (!file || ferror(file) || fclose(file))
        fail(EXIT_FILE, path, strerror(errno));
}

/* Called only once all is well, so a refusal leaves no file behind. */
static void save(const char *path, const uint8_t *bytes, size_t size)
{
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, 1, size, file) != size || fclose(file))
        fail(EXIT_FILE, path, strerror(errno));
}

/* ---- Commands ---- */

/* A lec_write that keeps the layers apart, for stored order. */
static int write_by_layer(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    return buffer_append((buffer *)user + layer, bytes, size);
}

/* Turns the input's bytes into samples, where they are. */
static const uint16_t *input_samples(void)
{
    uint16_t *samples = (void *)input.bytes;
    for (size_t i = 0; i < input.size / 2; i++)
        samples[i] = (uint16_t)(input.bytes[2 * i] | input.bytes[2 * i + 1] << 8);
    return samples;
}

typedef struct {
    lec_settings settings;
    lec_write write;
    const uint16_t *samples;
    size_t row_samples, arena_size;
} encoding;

static void prepare(encoding *job)
{
    static const char *const ORDERS[] = {"stored", "feed", NULL};

    job->write = choice_option("order", ORDERS) ? buffer_write : write_by_layer;
    read_settings(&job->settings, &extra);
    refuse_other_options();
    check(lec_encoder_size(&job->settings, &job->arena_size));
    job->row_samples = (size_t)job->settings.width * job->settings.channels;
    if (input.size != 2 * (uint64_t)job->row_samples * job->settings.height)
        fail(EXIT_USAGE, "", "the input is not 2 * width * height * channels bytes");
    job->samples = input_samples();
}

static void renew_arena(size_t size)
{
    free(arena);
    arena = NULL; /* in case there is no memory for another */
    arena = allocate(size);
}

static void encode_to_output(const encoding *job)
{
    const lec_settings *settings = &job->settings;
    lec_encoder *encoder;

    renew_arena(job->arena_size);
    check(lec_encoder_start(&encoder, arena, job->arena_size, settings, extra.bytes, job->write,
                            layers));
    for (size_t y = 0; y < settings->height; y++)
        check(lec_encoder_push(encoder, job->samples + y * job->row_samples));
    output.size = 0;
    for (unsigned layer = 0; layer < settings->layer_count; layers[layer++].size = 0)
        append(&output, layers[layer].bytes, layers[layer].size);
}

static void encode(const char *path)
{
    encoding job;

    prepare(&job);
    encode_to_output(&job);
    save(path, output.bytes, output.size);
    printf("bytes=%zu arena=%zu\n", output.size, job.arena_size);
}

static lec_decoder *start_decoder(buffer *stream, unsigned wanted, lec_info *info)
{
    lec_source source = buffer_source(stream);
    lec_decoder *decoder;
    size_t size;

    check(lec_inspect(&source, info));
    check(lec_decoder_size(&info->settings, &size));
    renew_arena(size);
    check(lec_decoder_start(&decoder, arena, size, &source, info, wanted));
    return decoder;
}

/* Into `row`, which is as large as the frame. */
static void decode_output(const encoding *job)
{
    lec_info info;
    lec_decoder *decoder = start_decoder(&output, LEC_MAX_LAYERS, &info);
    uint16_t bound;

    for (size_t y = 0; y < job->settings.height; y++)
        check(lec_decoder_pull(decoder, row + y * job->row_samples, &bound));
}

/* A quick call is repeated within one timing: some systems count CPU time in coarse ticks. */
static double best_seconds(void (*call)(const encoding *), const encoding *job, unsigned repeats)
{
    const double least_seconds = 0.02;
    double best = 0;

    for (unsigned repeat = 0; repeat < repeats; repeat++) {
        clock_t start = clock();
        double seconds = 0, calls = 0;
        for (; seconds < least_seconds; calls++) {
            call(job);
            seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        }
        best = repeat == 0 || seconds / calls < best ? seconds / calls : best;
    }
    return best;
}

static void time_both(const char *path)
{
    unsigned repeats = byte_option("repeats", 3);
    double encode_seconds, decode_seconds;
    encoding job;

    if (repeats == 0)
        fail(EXIT_USAGE, "repeats", "at least 1");
    prepare(&job);
    row = allocate(input.size);
    encode_seconds = best_seconds(encode_to_output, &job, repeats);
    decode_seconds = best_seconds(decode_output, &job, repeats);
    if (job.settings.layer_count > job.settings.level_count && memcmp(row, job.samples, input.size))
        fail(EXIT_REFUSED, "", "the stream does not decode to the input");
    save(path, output.bytes, output.size);
    printf("bytes=%zu encode_seconds=%.9f decode_seconds=%.9f\n", output.size, encode_seconds,
           decode_seconds);
}

static void print_state(const lec_info *info, unsigned max_error)
{
    static const char *const STATES[] = {"complete", "cut-at-layer", "cut-inside-layer"};
    printf("state=%s max_error=%u", STATES[info->state], max_error);
}

static void decode(const char *path)
{
    unsigned wanted = byte_option("layers", LEC_MAX_LAYERS), worst = 0;
    const char *bounds_path = text_option("bounds", NULL);
    lec_decoder *decoder;
    lec_info info;
    size_t samples;

    refuse_other_options();
    decoder = start_decoder(&input, wanted, &info);
    samples = (size_t)info.settings.width * info.settings.channels;
    row = allocate(samples * sizeof *row);
    for (uint32_t y = 0; y < info.settings.height; y++) {
        uint16_t bound;
        check(lec_decoder_pull(decoder, row, &bound));
        for (size_t i = 0; i < samples; i++)
            append_sample(&output, row[i]);
        append_sample(&extra, bound);
        worst = bound > worst ? bound : worst;
    }
    save(path, output.bytes, output.size);
    if (bounds_path)
        save(bounds_path, extra.bytes, extra.size);
    print_state(&info, worst > info.max_error ? worst : info.max_error);
    printf("\n");
}

static void truncate_stream(const char *path)
{
    static const char *const KEYS[] = {"drop", "max_error", "max_bytes"};
    lec_source source = buffer_source(&input);
    lec_info info;
    const char *text;
    unsigned cut = LEC_DROP;
    int64_t amount;
    uint64_t size;

    while (!(text = text_option(KEYS[cut], NULL)))
        if (++cut > LEC_MAX_BYTES)
            fail(EXIT_USAGE, "truncate", "give drop, max_error or max_bytes");
    refuse_other_options();
    amount = parse_number(KEYS[cut], &text, 0);
    check(lec_inspect(&source, &info));
    check(amount < 0 ? LEC_CANNOT_CUT : LEC_OK);
    check(lec_truncated_size(&source, &info, (lec_cut)cut, (uint64_t)amount, &size));
    save(path, input.bytes, (size_t)size);
}

static void inspect(void)
{
    lec_source source = buffer_source(&input);
    lec_info info;
    size_t size;

    check(lec_inspect(&source, &info));
    check(lec_decoder_size(&info.settings, &size));
    print_state(&info, info.max_error);
    printf(" order=%s size=%" PRIu64 " arena=%zu whole_layer_ends=",
           info.is_stored ? "stored" : "feed", info.size, size);
    for (unsigned layer = 0; layer < info.whole_layers; layer++)
        printf("%s%" PRIu64, layer ? "," : "", info.layer_end[layer]);
    printf("\n");
}

int main(int count, char **arguments)
{
    static const struct {
        const char *name;
        void (*run)(const char *output_path);
    } COMMANDS[] = {
        {"encode", encode}, {"decode", decode}, {"truncate", truncate_stream}, {"time", time_both}};

    tells_why = count > 1 && !strcmp(arguments[1], "--why");
    count -= tells_why;
    arguments += tells_why;
    if (count == 3 && !strcmp(arguments[1], "inspect")) {
        load(arguments[2]);
        inspect();
        return 0;
    }
    for (size_t i = 0; count >= 4 && i < sizeof COMMANDS / sizeof *COMMANDS; i++)
        if (!strcmp(arguments[1], COMMANDS[i].name)) {
            options = arguments + 4;
            option_count = count - 4;
            load(arguments[2]);
            COMMANDS[i].run(arguments[3]);
            return 0;
        }
    fputs(USAGE, stderr);
    return EXIT_USAGE;
}
