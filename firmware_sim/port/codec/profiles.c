/* The profiles of this build. */
#include "lec_layers.h"
#include "lec_settings.h"

extern const lec_model lec_fast, lec_dense, lec_celik;

/* A build that only inspects and truncates needs the names alone. */
#if LEC_WITH_MODELS
#define MODEL(model) &model
#else
#define MODEL(model) NULL
#endif

static const struct {
    const char *name;
    const lec_model *model;
} PROFILES[LEC_LAST_PROFILE + 1] = {
#if LEC_WITH_FAST
    [LEC_FAST] = {"fast", MODEL(lec_fast)},
#endif
#if LEC_WITH_DENSE
    [LEC_DENSE] = {"dense", MODEL(lec_dense)},
#endif
#if LEC_WITH_CELIK
    [LEC_CELIK] = {"celik", MODEL(lec_celik)},
#endif
#if LEC_WITH_LIVE
    [LEC_LIVE] = {"live", NULL}, /* it has no range coder, and steps of its own */
#endif
};

const char *lec_profile_name(unsigned profile)
{
    return profile <= LEC_LAST_PROFILE ? PROFILES[profile].name : NULL;
}

const lec_model *lec_model_of(unsigned profile) { return PROFILES[profile].model; }
