/* celik.md, "Base layer": CALIC. */
#include "lec_celik.h"

#if LEC_WITH_CELIK && LEC_WITH_MODELS

enum { CLASSES = 8, ERROR_SYMBOLS = 646, PATTERNS = 32, CONTEXTS = 1024 };
enum { SAME_AS_WEST, SAME_AS_OTHER, NEITHER, BINARY_SYMBOLS };

static const uint8_t ENERGY_THRESHOLDS[CLASSES - 1] = {5, 15, 25, 42, 60, 85, 140};
/* Running totals of the error tables' 18, 26, 34, 50, 66, 82, 114 and 256 symbols. */
static const uint16_t SYMBOLS_BEFORE[CLASSES + 1] = {0, 18, 44, 78, 128, 194, 276, 390, 646};

typedef struct {
    int32_t sum[CONTEXTS];
    uint16_t errors[CLASSES + 2 * ERROR_SYMBOLS];
    uint16_t binary[PATTERNS * LEC_TABLE_SIZE(BINARY_SYMBOLS)];
    uint8_t scale;
} calic_state;

/* All that one row's samples share and hand on. */
typedef struct {
    lec_coding c;
    const lec_plane *plane;
    calic_state *state;
    int32_t w, ww, n, nw, ne, nn, nne;
    int32_t last_error;
    uint64_t error_sum;
    uint32_t error_count;
} calic_row;

static uint32_t error_symbols(unsigned energy_class)
{
    return (uint32_t)SYMBOLS_BEFORE[energy_class + 1] - SYMBOLS_BEFORE[energy_class];
}

static uint16_t *error_table(calic_state *state, unsigned energy_class)
{
    return state->errors + energy_class + 2 * SYMBOLS_BEFORE[energy_class];
}

static uint8_t max_scale(const lec_plane *plane) { return (uint8_t)lec_max(plane->bits - 8, 0); }

uint32_t lec_calic_state_size(void) { return sizeof(calic_state); }

void lec_calic_start(lec_plane *plane)
{
    calic_state *state = plane->state;

    lec_clear(state->sum, sizeof state->sum);
    for (unsigned j = 0; j < CLASSES; j++)
        lec_start_tables(error_table(state, j), 1, error_symbols(j));
    lec_start_tables(state->binary, PATTERNS, BINARY_SYMBOLS);
    state->scale = max_scale(plane) >> 1;
}

/* "Binary mode". Returns 1 if that settles `x`. */
static int binary_mode(calic_row *r, int32_t *x)
{
    const int32_t around[] = {r->n, r->nw, r->ne, r->ww, r->nn};
    int32_t other = r->w;
    uint32_t pattern = 0, symbol;

    for (unsigned j = 0; j < sizeof around / sizeof *around; j++) {
        if (around[j] == r->w)
            pattern |= 1u << j;
        else if (other == r->w)
            other = around[j];
        else if (around[j] != other)
            return 0;
    }
    symbol = *x == r->w ? SAME_AS_WEST : (*x == other ? SAME_AS_OTHER : NEITHER);
    symbol = lec_counted(&r->c, r->state->binary + pattern * LEC_TABLE_SIZE(BINARY_SYMBOLS),
                         BINARY_SYMBOLS, symbol);
    if (symbol == NEITHER)
        return 0;
    if (symbol == SAME_AS_OTHER && other == r->w)
        lec_refuse(&r->c);
    *x = symbol == SAME_AS_OTHER ? other : r->w;
    r->last_error = 0;
    return 1;
}

static int32_t fold(int32_t x, int32_t p, int32_t top)
{
    int32_t room = lec_min(p, top - p), distance = lec_abs(x - p);
    return distance > room ? room + distance : 2 * distance - (x > p);
}

static int32_t unfold(int32_t rank, int32_t p, int32_t top)
{
    int32_t room = lec_min(p, top - p);
    if (rank > 2 * room)
        return room == p ? rank : top - rank;
    return (rank & 1) ? p + ((rank + 1) >> 1) : p - (rank >> 1);
}

static uint32_t code_rank(calic_row *r, uint32_t rank, unsigned energy_class)
{
    unsigned scale = r->state->scale;
    uint32_t passed = 0;

    for (unsigned j = energy_class; j <= energy_class + 1 && j < CLASSES; j++) {
        uint32_t escape = error_symbols(j) - 1, symbol = (rank >> scale) - passed;
        symbol = lec_counted(&r->c, error_table(r->state, j), escape + 1,
                             symbol < escape ? symbol : escape);
        if (symbol < escape)
            return ((passed + symbol) << scale) | lec_number(&r->c, scale, rank % (1u << scale));
        passed += escape;
    }
    rank = lec_number(&r->c, r->plane->bits, rank);
    if ((rank >> scale) < passed)
        lec_refuse(&r->c);
    return rank;
}

static int32_t gradient_adjusted(const calic_row *r, int32_t dh, int32_t dv)
{
    int32_t smooth = 8 * (r->w + r->n) + 4 * (r->ne - r->nw);
    int32_t along = 16 * (dv > dh ? r->w : r->n);
    int32_t edge = lec_abs(dv - dh) >> r->state->scale;
    int32_t quarters = (edge > 8) + (edge > 32) + 2 * (edge > 80);
    return smooth + lec_shift_down((along - smooth) * quarters, 2);
}

static unsigned texture(const calic_row *r, int32_t gap)
{
    const int32_t around[] = {
        r->n, r->w, r->nw, r->ne, r->nn, r->ww, 2 * r->n - r->nn, 2 * r->w - r->ww,
    };
    unsigned bits = 0;

    for (unsigned j = 0; j < sizeof around / sizeof *around; j++)
        bits |= (unsigned)(16 * around[j] < gap) << j;
    return bits;
}

/* "Continuous mode". Returns the cell. */
static int32_t continuous_mode(calic_row *r, int32_t x)
{
    int32_t top = (int32_t)r->plane->top;
    int32_t dh = lec_abs(r->w - r->ww) + lec_abs(r->n - r->nw) + lec_abs(r->n - r->ne);
    int32_t dv = lec_abs(r->w - r->nw) + lec_abs(r->n - r->nn) + lec_abs(r->ne - r->nne);
    int32_t gap = gradient_adjusted(r, dh, dv);
    int32_t energy = (dh + dv + 2 * r->last_error) >> r->state->scale;
    unsigned energy_class = lec_quantise(energy, ENERGY_THRESHOLDS, CLASSES - 1);
    int32_t *sum = &r->state->sum[texture(r, gap) + 256 * (energy_class >> 1)];
    int32_t predicted = lec_clamp(lec_shift_down(gap + lec_bias(*sum) + 8, 4), 0, top);
    int flip = *sum < 0;
    int32_t p = flip ? top - predicted : predicted;
    int32_t rank = (int32_t)code_rank(r, (uint32_t)fold(flip ? top - x : x, p, top), energy_class);

    if (LEC_DECODING(&r->c)) {
        if (rank > top) {
            lec_refuse(&r->c);
            rank = 0;
        }
        x = flip ? top - unfold(rank, p, top) : unfold(rank, p, top);
    }
    *sum += 16 * x - gap - lec_bias(*sum);
    r->last_error = lec_abs(x - predicted);
    r->error_sum += (uint32_t)r->last_error;
    r->error_count++;
    return x;
}

/* "Neighbours", and the loop of "A row", for the channel that starts at sample `first`. */
static void code_channel(calic_row *r, const lec_frame *frame, uint32_t y, uint32_t first)
{
    int32_t step = (int32_t)r->plane->step;
    int is_top_row = y < frame->dy;
    uint32_t y_above = is_top_row ? y : y - frame->dy;
    uint16_t *row = lec_row(frame, y);
    const uint16_t *above = lec_row(frame, y_above), *above_left = above - frame->dx;
    const uint16_t *far_above = y_above < frame->dy ? above : lec_row(frame, y_above - frame->dy);

    r->w = r->ww = is_top_row ? (int32_t)(r->plane->level >> 1) : above[first] / step;
    r->last_error = 0;
    for (uint32_t i = first; i < frame->samples; i += frame->dx) {
        int32_t x = row[i] / step;
        if (is_top_row) {
            r->nw = r->n = r->ne = r->nn = r->nne = r->w;
        } else {
            r->nw = above_left[i] / step;
            r->n = above[i] / step;
            r->ne = above[i + frame->dx] / step;
            r->nn = far_above[i] / step;
            r->nne = far_above[i + frame->dx] / step;
        }
        if (is_top_row || !binary_mode(r, &x))
            x = continuous_mode(r, x);
        r->ww = r->w;
        r->w = (int32_t)lec_settle(&r->c, frame, r->plane, &row[i], (uint32_t)x);
    }
}

void lec_calic_code_row(lec_frame *frame, uint32_t y)
{
    lec_plane *plane = &frame->planes[0];
    calic_row r;

    lec_resume(&r.c, &plane->coder, frame->decoding);
    r.plane = plane;
    r.state = plane->state;
    r.error_sum = r.error_count = 0;
    for (uint32_t first = 0; first < frame->dx; first++)
        code_channel(&r, frame, y, first);
    lec_suspend(&r.c);

    if (r.error_count == 0)
        return;
    for (r.state->scale = 0; r.state->scale < max_scale(plane) && r.error_sum >= 8 * r.error_count;
         r.error_sum >>= 1)
        r.state->scale++;
}

#endif
