/* What only rows that were saved in format 2 need. They forecast like any other, are never
 * estimated again unless asked, and update by this rule. */
#ifndef HWC_FORMAT2_H
#define HWC_FORMAT2_H

#include "reading/reading.h"

/* Any sale opens its place in the season, from the next cycle on. */
static inline void reopen_as_in_format2(const series_reading *reading, int64_t t, double y)
{
    if (fabs(y) > 0) hwc_reopen(reading, t, (double)t + 0.5);
}

#endif
