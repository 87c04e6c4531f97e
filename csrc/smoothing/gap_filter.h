/* Keeps the doubt of one record as points come and fail to come. */
#ifndef HWC_GAP_FILTER_H
#define HWC_GAP_FILTER_H

#include "base/gaps.h"
#include "smoothing/doubt.h"

/* Less than the one is forgotten. Beyond the other, rounding would swamp what a point teaches. */
#define NEGLIGIBLE_DOUBT 1e-9
#define UTTER_DOUBT 1e12

typedef struct {
    int stage;     /* as in a record's HWC_GAP_STATE */
    double missed; /* steps of the present gap */
    state before;  /* that gap */
    motion m;
    doubt now;
} gap_filter;

static inline int has_doubt(const gap_filter *d) { return d->stage >= HWC_IN_DOUBT; }

static inline void start_gap_filter(gap_filter *d, const shape is, const gains *g,
                                    const hwc_model *model, const double *record)
{
    const double *own = record + gaps_at(model), *packed = own + HWC_GAP_FIELDS;
    *d = (gap_filter){.stage = (int)whole(record[HWC_GAP_STATE], HWC_IN_FRESH_GAP),
                      .missed = own[HWC_MISSED],
                      .before = {.level = own[HWC_LEVEL_BEFORE], .trend = own[HWC_TREND_BEFORE]},
                      .m = motion_of(is, g, model->period)};
    unpack_doubt(is, packed, &d->now);
    if (is.ar1) d->before.carry = packed[doubt_width(is)];
}

static inline void store_gap_filter(const gap_filter *d, const shape is, const hwc_model *model,
                                    double *record)
{
    double *own = record + gaps_at(model), *packed = own + HWC_GAP_FIELDS;
    record[HWC_GAP_STATE] = d->stage;
    own[HWC_MISSED] = d->missed;
    own[HWC_LEVEL_BEFORE] = d->before.level;
    own[HWC_TREND_BEFORE] = d->before.trend;
    pack_doubt(is, &d->now, packed);
    if (is.ar1) packed[doubt_width(is)] = d->before.carry;
}

static inline void forget_gaps(const hwc_model *model, double *record)
{
    if (!had_gaps(record)) return;
    record[HWC_GAP_STATE] = HWC_NO_GAP_YET;
    fill(record + gaps_at(model), 0, uncertain_at(model) - gaps_at(model));
}

static inline int is_negligible(const shape is, const doubt *d)
{
    double total = 0;
    for (int i = 0; i < PARTS; i++) total += d->of[i][i];
    for (int k = 0; k < is.seasons; k++) total += d->season[k];
    return total < NEGLIGIBLE_DOUBT;
}

/* Takes a step without a point. `s` is the state before it. */
INLINE void miss_point(gap_filter *d, const shape is, const gains *g, const state *s, double y)
{
    const int is_unseen = d->stage != HWC_IGNORES_GAPS && is_gap(y);
    if (!has_doubt(d)) {
        if (!is_unseen) return;
        d->before = *s;
        d->stage = HWC_IN_FRESH_GAP;
    }
    if (!is_unseen) d->stage = HWC_IN_DOUBT;
    d->missed += is_unseen;
    if (d->now.of[PRIOR][PRIOR] < UTTER_DOUBT)
        move_doubt(is, g, &d->m, &(kalman_gain){0}, 0, is_unseen, &d->now);
}

INLINE void settle_doubt(gap_filter *d, const shape is, const gains *g, const kalman_gain *b)
{
    move_doubt(is, g, &d->m, b, 1, 1, &d->now);
    d->missed = 0;
    d->stage = is_negligible(is, &d->now) ? HWC_DOUBT_FADED : HWC_IN_DOUBT;
    if (!has_doubt(d)) d->now = (doubt){0};
}

#endif
