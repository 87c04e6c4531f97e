/* Negative values in a series that cannot be negative. */
#include "reading/draft.h"

/* Returns are rare and stand alone. A series that ends below zero, and never rested at it, may be
 * on its way through. */
void hwc_find_returns(draft *d)
{
    double negatives = 0, repeated = 0, zeros = 0, sales = 0, last = 0;
    for (int64_t t = d->first; t < d->length; t++) {
        const double y = d->points[t];
        if (isnan(y)) continue;
        negatives += y < 0;
        repeated += y < 0 && last < 0;
        zeros += y == 0;
        sales += y > 0;
        last = y;
    }
    const int are_rare = negatives <= RARE * (zeros + sales) && negatives <= sales;
    const int stand_alone = 2 * repeated < negatives;
    const int may_be_crossing = last < 0 && !zeros;
    if (!are_rare || !stand_alone || may_be_crossing) return;
    d->reading->state->returns_until = (double)d->length;
    for (int64_t t = d->first; t < d->length; t++) d->points[t] = at_least(d->points[t], 0);
}
