/* What is kept of a regressor, or of the flag for holidays. */
#ifndef HWC_INPUTS_H
#define HWC_INPUTS_H

#include "base/state.h"

enum { HINGES = 5 };

/* In spreads from the usual value, as the hinges are. */
#define INPUT_MEMORY(ONE, MANY) ONE(last) ONE(quick_average) ONE(slow_average)

typedef struct {
    MEMBERS_OF(INPUT_MEMORY)
} input_memory;

#define INPUT_STATE(ONE, MANY)                                                                     \
    ONE(is_used)                                                                                   \
    ONE(is_flag) /* it had two values */                                                           \
    ONE(holes)   /* among the points that it was estimated on */                                   \
    ONE(low)     /* beyond these limits its effect stays as it is there */                         \
    ONE(high)                                                                                      \
    ONE(usual)  /* its median */                                                                   \
    ONE(spread) /* its standard deviation, or 0 if it can tell nothing */                          \
    ONE(slope)  /* of a line through what it adds; only for reports */                             \
    MANY(hinge, HINGES)

typedef struct {
    MEMBERS_OF(INPUT_STATE)
    input_memory memory;
} input_state;

/* From the `count` values that are known, which it shuffles. */
void hwc_describe_input(double *values, int64_t count, input_state *input);

#endif
