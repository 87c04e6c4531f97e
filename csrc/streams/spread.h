/* The middle of the distribution of a stream's error, as the errors so far have shown it. It is
 * normal, with a deviation that goes by the forecast's level and grows through a gap. */
#ifndef HWC_STREAM_SPREAD_H
#define HWC_STREAM_SPREAD_H

#include "base/state.h"
#include "smoothing/clip.h"

#define SIZE_MEMORY 140  /* The size of errors is remembered for so many points. */
#define SIZE_PRIOR 30    /* The first size counts for so many points. */
#define LEVEL_MEMORY 400 /* A level's own size is remembered for so many points at that level. */
#define LEVEL_PRIOR 10   /* The belief that a level is like any other counts for so many points. */
#define LEAST_RATIO 1e-3 /* A level's errors are at least this share of the usual ones. */
#define LARGEST_SIZE 4.5 /* An error counts for at most so many usual sizes. */
/* A deviation from n errors may be too small by the first over n plus the second. */
#define UNSURE_POINTS 5
#define UNSURE_PRIOR 10
#define ROUNDING 1e-9     /* This share of a value is taken for rounding. */
#define COUNT_ALLOWANCE 4 /* A rare count may have so many events beyond the normal limit. */
#define LEAST_VALUE 1e-150
#define LEAST_DOUBT 1e-3
#define LEAST_DOUBT_KEPT 0.5

enum { GAP_OCTAVES = 11, LEVEL_BINS = 32 };

#define SPREAD(ONE, MANY)                                                                          \
    ONE(size)       /* the mean size of an error */                                                \
    ONE(errors)     /* that were seen */                                                           \
    ONE(unit)       /* of the events that the values count; 0 if they are no counts */             \
    ONE(doubt)      /* the variance that gaps add, over that without */                            \
    ONE(doubt_kept) /* at each observation */                                                      \
    MANY(level_excess, LEVEL_BINS) /* of the size there over the usual one, as a share */          \
    MANY(level_errors, LEVEL_BINS)                                                                 \
    MANY(gap_doubt, GAP_OCTAVES) /* the doubt after 1, 2, 4 and so on missed steps */

typedef struct {
    MEMBERS_OF(SPREAD)
} spread_state;

/* The middle at one step, without the doubt. */
typedef struct {
    double expected, deviation;
    double ratio; /* to the usual deviation */
    double rounding;
    int level;
} step_spread;

/* What fades for years must end at zero, since the numbers just above it are slow to work with. */
static inline double flushed(double value) { return fabs(value) < LEAST_VALUE ? 0 : value; }

/* Zero has a bin of its own, and the others take turns by half an octave. */
static inline int level_bin(double expected)
{
    uint64_t bits;
    memcpy(&bits, &expected, sizeof bits);
    const unsigned halves = (unsigned)(bits >> 51) & 0xfff;
    return halves ? 1 + (int)(halves % (LEVEL_BINS - 1)) : 0;
}

static inline step_spread spread_at(const spread_state *s, double expected, double y)
{
    step_spread at = {.expected = expected, .level = level_bin(expected)};
    at.ratio = 1 + s->level_excess[at.level];
    at.rounding = ROUNDING * (fabs(y) + fabs(expected)) + 1 / HWC_MAX_MAGNITUDE;
    at.deviation = greater(SCALE_PER_SIZE * s->size * at.ratio, at.rounding);
    return at;
}

/* As large as the deviation may well be, given how few errors it rests on. */
static inline double unsure_deviation(const spread_state *s, const step_spread *at)
{
    const double of_level = 1 / (s->level_errors[at->level] + LEVEL_PRIOR);
    return at->deviation * (1 + UNSURE_POINTS / (s->errors + UNSURE_PRIOR) + of_level);
}

/* The upper tail of a Poisson count is longer than a normal one by about a fixed number of events.
 * Values that vary much less than such counts, as a gauge's do, get less of that. */
static inline double count_allowance(const spread_state *s, const step_spread *at)
{
    const double size = s->size * at->ratio;
    if (!s->unit || !(size > 0)) return 0;
    const double most = COUNT_ALLOWANCE * s->unit;
    return 2 * size < at->expected ? most * 2 * size / at->expected : most;
}

static inline int is_multiple(double value, double unit)
{
    const double count = value / unit;
    return fabs(count - rint(count)) <= ROUNDING * count;
}

/* Counts are whole numbers, or rates such as those per second of a count per minute. */
static inline void note_value(spread_state *s, double y)
{
    if (!s->unit) return;
    if (y > 0 && y < s->unit && is_multiple(s->unit, y)) s->unit = y;
    if (y < 0 || !is_multiple(y, s->unit)) s->unit = 0;
}

static inline void learn_spread(spread_state *s, const step_spread *at, double size)
{
    const double usual = s->size * at->ratio;
    /* Errors of mere rounding say nothing of how large the next may be. */
    if (size > LARGEST_SIZE * usual && usual > at->rounding)
        size = lesser(size, LARGEST_SIZE * usual + count_allowance(s, at));
    /* At twice a mean's rate, so that a level with far smaller errors soon forgets the others. */
    const double at_level = lesser(++s->level_errors[at->level] / 2 + LEVEL_PRIOR, LEVEL_MEMORY);
    const double in_all = lesser(++s->errors + SIZE_PRIOR, SIZE_MEMORY);
    if (s->size > at->rounding) {
        const double ratio = at->ratio + (size - usual) / (s->size * at_level);
        s->level_excess[at->level] = greater(ratio, LEAST_RATIO) - 1;
    }
    s->size = flushed(s->size + (size - usual) / (greater(at->ratio, 1) * in_all));
}

/* Straight between the lengths that were measured, and beyond them. */
static inline double doubt_of_gap(const spread_state *s, double missed)
{
    int octave = 0;
    double steps = 1;
    for (; octave < GAP_OCTAVES - 2 && 2 * steps < missed; steps *= 2) octave++;
    const double *known = s->gap_doubt + octave;
    return known[0] + (known[1] - known[0]) * (missed - steps) / steps;
}

/* Returns what the gap adds. A model that carries a share of each error forward gathers the square
 * of that share in each missed step, and makes up that share of its miss at each observation. */
static inline double add_doubt_of_gap(spread_state *s, double missed)
{
    const double added = doubt_of_gap(s, missed), left = 1 - lesser(sqrt(added / missed), 1);
    s->doubt += added;
    s->doubt_kept = greater(left * left, LEAST_DOUBT_KEPT);
    return added;
}

static inline void fade_doubt(spread_state *s)
{
    s->doubt = s->doubt > LEAST_DOUBT ? s->doubt * s->doubt_kept : 0;
}

#endif
