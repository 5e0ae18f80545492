/* container.md, "Header": what the fields may hold, and what follows from them. */
#ifndef LEC_SETTINGS_H
#define LEC_SETTINGS_H

#include "lec.h"

enum { LEC_LAST_PROFILE = LEC_LIVE };

/* The header's parameters, each a u16. Only `live` has any: its thresholds. */
static inline unsigned lec_parameter_count(const lec_settings *settings)
{
    return LEC_WITH_LIVE && settings->profile == LEC_LIVE ? settings->level_count : 0;
}

/* LEC_BAD_ARGUMENT if the header's table forbids the settings, LEC_UNSUPPORTED for the profile. */
lec_status lec_check_settings(const lec_settings *settings);

static inline uint32_t lec_top(const lec_settings *settings)
{
    return (uint32_t)settings->range >> settings->shift;
}

/* -minval, so that a sample plus this, modulo 2^16, is never negative. */
static inline uint32_t lec_sample_offset(const lec_settings *settings)
{
    return (uint32_t)settings->is_signed << (settings->depth + settings->shift - 1);
}

/* layers.md, "Cells": step[layer]. */
uint32_t lec_step(const lec_settings *settings, unsigned layer);

/* layers.md, "Cells": L[layer]. */
uint32_t lec_level(const lec_settings *settings, unsigned layer);

/* layers.md, "Strips": the rows of the strip that starts at `first_row`. */
uint32_t lec_strip_height(const lec_settings *settings, uint32_t first_row);

#endif
