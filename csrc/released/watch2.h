/* The scores and alarms of a stream that was pickled in format 2. */
#ifndef HWC_WATCH2_H
#define HWC_WATCH2_H

#include "base/state.h"

enum { FORMAT2_SCALES = 2 };

#define FORMAT2_WATCH(ONE, MANY)                                                                   \
    ONE(calm)  /* points since the last that stood out */                                          \
    ONE(noise) /* the running variance of the errors */                                            \
    ONE(watched)                                                                                   \
    ONE(block)                                                                                     \
    MANY(averages, FORMAT2_SCALES)                                                                 \
    MANY(peaks, FORMAT2_SCALES)                                                                    \
    MANY(recent, FORMAT2_SCALES)                                                                   \
    ONE(highest)                                                                                   \
    ONE(lowest)

typedef struct {
    MEMBERS_OF(FORMAT2_WATCH)
} format2_watch;

/* Leaves the news as they are at a gap. */
void hwc_watch_as_in_format2(format2_watch *w, double y, double centre, double sensitivity,
                             hwc_news *news);

#endif
