"""Mistakes that a port might make, each as a change to the text of the C port."""

from typing import NamedTuple


class Mistake(NamedTuple):
    file: str
    right: str
    wrong: str
    operation: str = "encode"

    @property
    def profile(self):
        """The container and the coder are the same for all, so the vectors of one must do."""
        return self.file[:5] if self.file.startswith(("dense", "celik")) else "fast"


MISTAKES = {
    # The range coder and the layers
    "a carry does not pass through a run": Mistake("coder.c", "FULL_WORD + carry", "FULL_WORD"),
    "the carry is lost": Mistake("lec_coder.h", "c->coder->carry = 1", "c->coder->carry = 0"),
    "the 48-bit product is cut short": Mistake(
        "lec_coder.h", "(uint32_t)((uint64_t)c->span * (p << 16) >> 32)", "(c->span >> 16) * p"
    ),
    "a negative shift rounds toward zero": Mistake("lec_integers.h", "~(~a >> n)", "-(-a >> n)"),
    "a credit of zero counts as spent": Mistake("layers.c", "credit < 0", "credit <= 0"),
    "a cell above top is accepted": Mistake(
        "lec_layers.h", " || *value + residual * plane->step > frame->top", "", "decode"
    ),
    "the midpoint is not kept within range": Mistake(
        "decoder.c", "value < frame->top ? value : frame->top", "value", "decode"
    ),
    # The container
    "the eighth receipt closes a chunk": Mistake(
        "lec_chunk.h", "LEC_MAX_RECEIPTS = 7", "LEC_MAX_RECEIPTS = 8"
    ),
    "the second link repeats the first": Mistake(
        "writer.c", "links[1] = writer->links[0];", "links[1] = checksum;"
    ),
    "the guard is not checked": Mistake(
        "chunk.c", "head[LEC_AT_GUARD] != lec_guard(head) || ", "", "decode"
    ),
    "a receipt's value is not checked": Mistake(
        "inspect.c", "chunk.checksum, UINT32_MAX)", "chunk.checksum, 0)", "decode"
    ),
    "a cut keeps a chunk too few": Mistake(
        "chunk.c",
        "chunk->end > limit",
        "chunk->end >= limit + (limit == input->source.size)",
        "truncate",
    ),
    # fast
    "fast's estimate overflows 16 bits": Mistake(
        "lec_fast.h", "int32_t partial;", "int16_t partial;"
    ),
    "fast's weights have no limit": Mistake(
        "fast_predict.c", "MAX_WEIGHT = 8191", "MAX_WEIGHT = 30000"
    ),
    "fast's counts are never halved": Mistake("fast_base.c", "counts[s] >>= 1", "counts[s] >>= 0"),
    "fast's probability falls by a step that is rounded down": Mistake(
        "fast_refine.c", "lec_shift_down(LEAST_ZERO - old, ADAPT_BITS)", "-((old - 32) >> 6)"
    ),
    "fast forgets the scale of a raw refinement row": Mistake(
        "fast.c", "shared[block] = LEC_RAW_SCALE;", "if (layer == 0) shared[block] = LEC_RAW_SCALE;"
    ),
    # dense
    "dense's prediction is not rounded": Mistake("dense_predict.c", "total = 32768", "total = 0"),
    "dense's energy overflows 32 bits": Mistake(
        "dense_predict.c",
        "(int64_t)pass->taps[j] * pass->taps[j]",
        "(uint32_t)pass->taps[j] * (uint32_t)pass->taps[j]",
    ),
    "dense's kept miss overflows 16 bits": Mistake(
        "dense.c", "MAX_MISS = 32767", "MAX_MISS = 65535"
    ),
    "dense's borders are not filled after a raw row": Mistake(
        "dense.c", "0);\n    }\n    fill_borders(&pass);", "0);\n    }"
    ),
    "dense's weights have no limit": Mistake("dense_predict.c", "(1) << 19)", "(1) << 29)"),
    # celik
    "celik's halved counts round down": Mistake(
        "celik_counted.c", "(counts[j] + 1u) >> 1", "counts[j] >> 1"
    ),
    "celik's bias is divided, not shifted": Mistake(
        "lec_celik.h", "lec_shift_down(sum, 7)", "sum / 128"
    ),
    "celik's left border reads as zero": Mistake(
        "celik_base.c",
        "r->nw = above_left[i] / step",
        "r->nw = i < frame->dx ? 0 : above_left[i] / step",
    ),
    "celik accepts a needless raw rank": Mistake(
        "celik_base.c", "(rank >> scale) < passed", "0", "decode"
    ),
}
