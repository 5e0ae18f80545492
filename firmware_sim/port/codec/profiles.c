/* The profiles of this build. */
#include "layers.h"

extern const lec_model lec_fast, lec_dense, lec_celik;

static const struct {
    const char *name;
    const lec_model *model;
} PROFILES[LEC_CELIK + 1] = {
#if LEC_WITH_FAST
    [LEC_FAST] = {"fast", &lec_fast},
#endif
#if LEC_WITH_DENSE
    [LEC_DENSE] = {"dense", &lec_dense},
#endif
#if LEC_WITH_CELIK
    [LEC_CELIK] = {"celik", &lec_celik},
#endif
};

const char *lec_profile_name(unsigned profile)
{
    return profile <= LEC_CELIK ? PROFILES[profile].name : NULL;
}

const lec_model *lec_model_of(unsigned profile) { return PROFILES[profile].model; }
