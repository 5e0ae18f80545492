/* Frames of any size from a few numbers (generator.md), in freestanding C99. It needs no memory. */
#ifndef LEC_GENERATOR_H
#define LEC_GENERATOR_H

#include "lec.h"

#define LEC_RECIPE_SIZE 14
#define LEC_MAX_STOPS 16
#define LEC_MAX_PATCH_BITS 24

#ifdef __cplusplus
extern "C" {
#endif

/* A patchwork of lit and textured surfaces, as a sensor sees it. */
typedef struct {
    uint32_t seed;
    uint16_t black;     /* the value of no light */
    uint8_t exposure;   /* the most light, in 64ths of `top` */
    uint8_t stops;      /* how often a patch's light may be halved: 0 .. LEC_MAX_STOPS */
    uint8_t patch_bits; /* a patch is about 2^this wide and high: 0 .. LEC_MAX_PATCH_BITS */
    uint8_t texture;    /* the most contrast inside a patch, in 256ths */
    uint8_t read_noise; /* 14 is a deviation of about 1 */
    uint8_t shot_noise; /* likewise, for each unit of the root of the light */
    uint8_t gain;       /* digital gain above 1, in 16ths: it leaves gaps in the histogram */
    uint8_t defects;    /* stuck samples in 65536 */
} lec_recipe;

/* Reads the LEC_RECIPE_SIZE bytes of a recipe. Returns 0 if a field is out of range. */
int lec_read_recipe(lec_recipe *recipe, const uint8_t *bytes);

/* Fills in row `y`, ready for lec_encoder_push. The settings must be ones that an encoder takes. */
void lec_generate_row(const lec_recipe *recipe, const lec_settings *settings, uint32_t y,
                      uint16_t *row);

#ifdef __cplusplus
}
#endif

#endif
