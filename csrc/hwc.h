/* The C core of hwc: exponential smoothing and structural models on flat buffers.
 *
 * No function prints, keeps state between calls or touches Python, so any number of threads may
 * call in at once on different rows. NaN marks a missing observation. */
#ifndef HWC_H
#define HWC_H

#include <stdint.h>

#define HWC_MAX_SEASONS 8
#define HWC_MAX_LENGTH 100000000
/* Within this, the squares of values and of their inverses stay finite. */
#define HWC_MAX_MAGNITUDE 1e100

/* ---- Outcomes ---- */

/* A call ends in one of these. */
enum { HWC_DONE, HWC_NO_MEMORY, HWC_CANCELLED };

/* A series has one of these statuses. */
enum {
    HWC_OK,
    HWC_EMPTY,
    HWC_ALL_MISSING,
    HWC_INFINITE,
    HWC_NOT_POSITIVE,
    HWC_TOO_SHORT,
    HWC_GAP_IN_START,
    HWC_INFEASIBLE,
    HWC_MAGNITUDE,
    HWC_BAD_REGRESSOR,
    HWC_COLLINEAR,
    HWC_BOXCOX_DOMAIN,
    HWC_TOO_LONG,
    HWC_EXPLOSIVE,
    HWC_UNSUITED,
    HWC_NO_FEASIBLE_START,
    HWC_SPANNED,
    HWC_COARSE_STATE,
    HWC_NEGATIVE
};

/* Another thread sets this to non-zero to end a call early. May be NULL. */
typedef const volatile int *hwc_cancel;

/* ---- Back ends ---- */

enum { HWC_SCALAR, HWC_SSE2, HWC_AVX2, HWC_AVX512, HWC_NEON, HWC_BACKENDS, HWC_ANY_BACKEND = -1 };

/* Lanes of a back end, or 0 if this build or this processor lacks it. */
int hwc_backend_lanes(int backend);

/* ---- Models ---- */

enum { HWC_NONE, HWC_ADD, HWC_MUL };
enum { HWC_NO_BOXCOX, HWC_FIXED_BOXCOX, HWC_AUTO_BOXCOX };
enum {
    HWC_ESTIMATED,
    HWC_HEURISTIC,
    HWC_MEAN,
    HWC_FIRST,
    HWC_MEAN_DIFFERENCE,
    HWC_FIRST_SEASON,
    HWC_BROCKWELL_DAVIS,
    HWC_TWO_SEASONS,
    HWC_GIVEN
};

/* Positions of the weights. Those that most models fix come first, where a search can leave them
 * out. Season k's gamma is at HWC_GAMMA + k. */
enum {
    HWC_RHO,
    HWC_PHI,
    HWC_BETA,
    HWC_ALPHA,
    HWC_GAMMA,
    HWC_WEIGHTS = HWC_GAMMA + HWC_MAX_SEASONS
};

typedef struct {
    int trend, season;               /* HWC_NONE, HWC_ADD or HWC_MUL */
    int seasons;                     /* 0 exactly when season is HWC_NONE */
    int64_t period[HWC_MAX_SEASONS]; /* distinct, each at least 2 */
    int classic;                     /* the season is updated against the new level */
    int relative;                    /* relative-error likelihood in place of least squares */
    int ar1;
    int robust; /* errors are clipped against a running scale */
    int trims;  /* robust: the search runs on a trimmed series, and so need not clip */
    int regressors;
    int64_t loss_horizon;
    int64_t loss_stride; /* plain errors beyond one step count from only every so many origins */
    /* Equal limits fix a weight. A coupled beta ranges over that share of alpha, a coupled gamma
     * over that share of 1 - alpha. */
    double lower[HWC_WEIGHTS], upper[HWC_WEIGHTS];
    int coupled[HWC_WEIGHTS];
    int brown;   /* beta follows from alpha */
    int guarded; /* beta, whose lower limit is 0, keeps to what makes the model forecastable */
    int initial;
    int held_seasons;     /* with HWC_ESTIMATED: the factors come from a decomposition */
    int64_t initial_span; /* k of HWC_MEAN_DIFFERENCE */
    const double *given;  /* level, trend and factors of HWC_GIVEN */
    double given_scale;   /* a robust model's first scale; 0 to take it from the series */
    int boxcox, bias_adjust;
    double lambda;
    int uncertain;    /* intervals and paths count the error of the estimates */
    int starts;       /* how many of the standard starts to run; 0 for the default */
    int patient;      /* the first of them has a slow level */
    double tolerance; /* of the search, as a share of the loss; 0 for the default */
} hwc_model;

/* One model, or the candidates of an automatic forecast. Neighbours that differ only in their
 * limits and in having an additive trend share SIMD lanes. */
typedef struct {
    const hwc_model *models;
    int count;
    int automatic;
    int last_resort; /* the last model is used only where nothing else fits */
    int combines;    /* weighs all candidates, in place of picking the best */
    int blended;     /* other candidates see to wild and sparse series */
} hwc_pool;

/* ---- Fits ---- */

/* A fit is a record of doubles: these fields, then the parameters, then the current factors, then a
 * 1 for each regressor that was left out, then a robust fit's own fields, then those of gaps and of
 * uncertain estimates. A pool's records follow one another in a row, one row per series. Files hold
 * fields and statuses by name, so their order is free. */
enum {
    HWC_STATUS,
    HWC_FAULT_POSITION, /* of the first value at fault */
    HWC_FAULT_COUNT,    /* values at fault */
    HWC_FAULT_COLUMN,   /* the regressor at fault */
    HWC_POINTS_NEEDED,  /* by a model that found too few */
    HWC_POINTS_FOUND,   /* by that model */
    HWC_SET_ASIDE,      /* 1 if the fit starts after a wild first observation */
    HWC_UNSTABLE,       /* 1 if the weights make errors grow from update to update */
    HWC_NONNEGATIVE,    /* 1 while no observation was below zero */
    HWC_LEAD_IN,        /* skipped points that a replay shows all the same, from a cold start */
    HWC_CONVERGED,
    HWC_EVALUATIONS,
    HWC_SKIPPED,   /* points before the first prediction */
    HWC_ERRORS,    /* one-step errors counted */
    HWC_ESTIMATES, /* effective ones: a shrunken factor counts in part */
    HWC_SSE,
    HWC_SQUARES,  /* of the errors that the likelihood takes: relative ones or plain */
    HWC_LOG_SIZE, /* what their scale takes off the log-likelihood */
    HWC_LAMBDA,
    HWC_ANCHOR, /* the Box-Cox transform is (y^lambda - anchor) / lambda */
    HWC_SCORE,  /* of a candidate; lower is better */
    HWC_WEIGHT, /* its share of the pool's forecast */
    HWC_LEVEL,
    HWC_TREND,
    HWC_CARRY,        /* AR(1) correction of the next prediction */
    HWC_TURN,         /* steps since the current factors began with that of the next point */
    HWC_GUARDED_FROM, /* the errors after which incidents are kept out of the state; 0 for never */
    HWC_WILD_RUN,     /* how many of the latest errors were beyond that guard */
    HWC_GAP_STATE,
    HWC_FIELDS
};

enum {
    HWC_INITIAL_SCALE,
    HWC_SCALE,
    HWC_LAST_KEPT,
    HWC_OUTLIERS,
    HWC_STEPS_FROM, /* the errors after which the level is moved to a step; 0 for never */
    HWC_STEP_RUN,   /* how many of the latest errors look like one */
    HWC_STEP_SIZE,
    HWC_ROBUST_FIELDS
};

/* Files hold these as numbers. Fits of format 2 and before ignore gaps, and go on as they did then.
 * From HWC_IN_DOUBT on, a gap leaves the state in doubt; in the last case there was none before the
 * present gap. */
enum { HWC_IGNORES_GAPS, HWC_NO_GAP_YET, HWC_DOUBT_FADED, HWC_IN_DOUBT, HWC_IN_FRESH_GAP };

/* The doubt follows these: the covariances of level, slope and any AR(1) correction, and a variance
 * for each season. A model with such a correction then has that from before the gap. */
enum {
    HWC_MISSED, /* steps of the present gap */
    HWC_LEVEL_BEFORE,
    HWC_TREND_BEFORE,
    HWC_GAP_FIELDS
};

/* The mean of each regressor follows these, and then each one's sum of squares around it. */
enum { HWC_ESTIMATED_ON, HWC_UNCERTAIN_FIELDS };

/* Positions in the parameters, which start with the weights and go on with the initial state. */
typedef struct {
    int64_t level, trend, coefficients, factors, size;
} hwc_layout;

hwc_layout hwc_layout_of(const hwc_model *model);
int64_t hwc_points_used_up(const hwc_model *model); /* by its start, before the first error */
int64_t hwc_record_size(const hwc_model *model);
int64_t hwc_row_size(const hwc_pool *pool);

/* Series i is values[start[i]] onwards, for length[i] points; series may overlap. `regressors`
 * has a row for each value, or is NULL. A call works on series rows[0] to rows[count - 1]. */
typedef struct {
    const double *values, *regressors;
    const int64_t *start, *length, *rows;
    int64_t count;
} hwc_series;

/* A minimiser from outside, in place of the built-in one. `minimize` moves `x` within the limits
 * (`scale` is a natural step for each variable), stores its loss and returns 1 if it converged,
 * 0 if it did not, and -1 to cancel the call. */
typedef struct hwc_objective hwc_objective;
double hwc_evaluate(hwc_objective *objective, const double *x, double *gradient);
typedef struct {
    int (*minimize)(void *context, hwc_objective *objective, int64_t size, double *x,
                    const double *lower, const double *upper, const double *scale, double *loss);
    void *context;
} hwc_minimizer;

/* Counts of work, which a call adds to. */
typedef struct {
    int64_t evaluations, lane_slots;
} hwc_effort;

/* Fits each series into its row of `table`. Lanes fill best when `rows` is sorted by length. The
 * result of a series depends on nothing but that series and the pool. `minimizer` may be NULL. */
int hwc_fit(const hwc_pool *pool, const hwc_series *series, double *table, int backend,
            const hwc_minimizer *minimizer, hwc_effort *effort, hwc_cancel cancel);

/* Advances each row of `table` through new points. */
int hwc_update(const hwc_pool *pool, const hwc_series *series, double *table);

/* Runs a fit over its series again. `history` gets 5 + seasons rows of `length` values: fitted
 * values, errors as the likelihood takes them, a 1 where the error was clipped, level, trend and
 * each season. `replayed` gets the resulting record. */
void hwc_replay(const hwc_model *model, const double *record, const double *y,
                const double *regressors, int64_t length, double *history, double *replayed);

/* ---- Forecasts ---- */

typedef struct {
    int64_t horizon;
    const double *regressors; /* series by horizon by regressor, or NULL */
    int floors; /* an automatic forecast may stay at or above zero, if its history does */
    int levels;
    const double *tail, *z; /* per level: the probability of one tail and its normal quantile */
    int64_t paths;
    const double *shocks;  /* `paths` evenly spaced normal quantiles, for simulated intervals */
    int64_t series;        /* rows of the outputs */
    double *mean;          /* series by horizon */
    double *lower, *upper; /* level by series by horizon */
} hwc_request;

typedef struct {
    double lower, upper;
} hwc_bounds;

/* Whether the intervals of a model have a closed form. */
int hwc_has_closed_form(const hwc_model *model);

/* Forecasts rows `first` to `last` - 1. A failed fit gives NaN. */
int hwc_forecast(const hwc_pool *pool, const double *table, int64_t first, int64_t last,
                 const hwc_request *request, hwc_cancel cancel);

/* Puts a record back to its last observation, if the gap since is to be forecast as further steps.
 * Returns how many those are. */
int64_t hwc_undo_gap(const hwc_model *model, double *record);

/* Turns `paths` by `horizon` errors, as the likelihood takes them, into future values in place. */
int hwc_simulate(const hwc_model *model, const double *record, const double *regressors,
                 int64_t paths, int64_t horizon, double *values);

/* The dominant seasonal period of each series, or 1. */
int hwc_detect_periods(const hwc_series *series, int64_t *periods);

/* ---- Blends of candidates from several families ---- */

enum { HWC_SMOOTHERS, HWC_EMPIRICAL, HWC_INTERMITTENT, HWC_WAVELET };
enum { HWC_PLAIN, HWC_LOG };
enum { HWC_TSB, HWC_CROSTON, HWC_SBA };
#define HWC_MAX_CANDIDATES 16
#define HWC_MAX_LEVELS 10

/* A family on a view of the series: on some scale, without the effects of regressors and special
 * days, and with or without that of the year. */
typedef struct {
    int family, scale;
    int keeps_zeros;     /* effects only multiply */
    int needs_effects;   /* without any it is left out */
    int removes_effects; /* only in format 2: it has effects of regressors of its own */
    double year;         /* in steps, or 0 */
    int seasons;
    int64_t period[HWC_MAX_SEASONS];
    int64_t least_points;
    int64_t most_points; /* smoothers: estimated on no more of the latest; 0 for all */
    /* Its log odds before the evidence: a multiple of each trait of the series. */
    double if_well_behaved, if_sparse, if_wild;
    const hwc_pool *pool; /* smoothers; they take regressors only in format 2 */
    int trend_ends;   /* smoothers: a trend goes on for as long as the history lasted, no longer */
    int64_t memory;   /* empirical: points kept */
    double half_life; /* empirical: in points */
    int method, warms_up; /* intermittent; running means stand in for the first few points */
    double alpha, beta;   /* intermittent: for sizes and for occurrences; NaN estimates it */
    int levels;           /* wavelet */
} hwc_candidate;

/* How positions fall on days, which count from Monday, 5 January 1970. So do ticks: each day that
 * is open has `steps_a_day` of them, and a step takes `days_a_step`. A week begins at its tick. */
typedef struct {
    int64_t steps_a_day; /* 0 without dates */
    int64_t days_a_step; /* 7 for weeks, else 1 */
    int open_days;       /* a bit for each weekday, Monday's the lowest */
    int learns_dates;    /* looks for days of the month, and dates that repeat each year */
    int64_t holidays;
    const int64_t *holiday_day, *holiday_name; /* the days ascend */
    int names, public_names; /* the later names are no days off, and share nothing with others */
} hwc_calendar;

/* Occasions are what a day may have an effect for. After each first come the other days of the
 * month; the open days before its last; the dates, 31 to a month; and a span of steps around any
 * public holiday, then one around each name, with the holiday in the middle. */
enum {
    HWC_FIRST_MONTH_DAY = 0,
    HWC_MONTH_END = 31,
    HWC_MONTH_START = 34, /* the first open day, where some are closed */
    HWC_FIRST_DATE = 35,
    HWC_FIRST_HOLIDAY = HWC_FIRST_DATE + 12 * 31,
    HWC_HOLIDAY_SPAN = 7
};

/* A series that the first candidate cannot take has failed. A single candidate sees the series as
 * it is, and keeps its own distribution. */
typedef struct {
    const hwc_candidate *candidates;
    int count, regressors;
    /* With several candidates: the latest observations that a fit is a function of, and those of
     * them that the candidates are estimated on. */
    int64_t window, candidate_window;
    int is_format2; /* its rows were saved in that format, and update as they did then */
    hwc_calendar calendar;
} hwc_blend;

/* What the reading of a series can find at a stretch of time. */
enum { HWC_OUTLIER, HWC_CLOSURE, HWC_STEP };

/* For the first `count` series, whatever the rows: stores where each one's window begins, and its
 * launch counted from there. */
void hwc_find_windows(const hwc_series *series, int64_t count, int64_t window, int64_t *origins,
                      int64_t *launches);

/* A row is a block for the series, then one for each candidate; that of smoothers is followed by
 * their pool's row. Block -1 is the first, and -2 each item of its field "inputs". Returns how many
 * fields it stored. */
typedef struct {
    const char *name;
    int64_t width;
} hwc_field;
#define HWC_MAX_FIELDS 80
int hwc_blend_fields(const hwc_blend *blend, int block, hwc_field *fields);

/* As the functions on pools above. A row counts positions from the origin of its window, and so do
 * the functions below. With dates, `ticks` has that of each series' first point. NaN in a regressor
 * is filled in, except in format 2. */
int hwc_blend_fit(const hwc_blend *blend, const hwc_series *series, const int64_t *ticks,
                  double *table, int backend, hwc_effort *effort, hwc_cancel cancel);
int hwc_blend_update(const hwc_blend *blend, const hwc_series *series, double *table);
int hwc_blend_forecast(const hwc_blend *blend, const double *table, int64_t first, int64_t last,
                       const hwc_request *request, hwc_cancel cancel);

/* Stores a 1 for each row that should be estimated again once it has taken in these new points:
 * because that is due, or because they surprise it. */
int hwc_blend_review(const hwc_blend *blend, const hwc_series *series, const double *table,
                     int64_t *stale);

/* Whether a row has taken in so many points that a new estimate is due. */
int hwc_blend_is_overdue(const hwc_blend *blend, const double *row);

/* Turns `paths` by `horizon` standard normal values into future values in place. For each path,
 * `picks` has a uniform value and `shared` another normal one. */
int hwc_blend_simulate(const hwc_blend *blend, const double *row, const double *regressors,
                       const double *picks, const double *shared, int64_t paths, int64_t horizon,
                       double *values);

/* The central forecasts of `horizon` steps from each of the ascending `origins` of the series that
 * the row has seen; NaN where there is none. With regressors they must stay within `length`.
 * Without `y`, the one origin is 0 and stands for the present. */
int hwc_blend_backcast(const hwc_blend *blend, const double *row, const double *y,
                       const double *regressors, int64_t length, const int64_t *origins,
                       int64_t count, int64_t horizon, double *values);

/* The whole series, with what lies before the window, as a candidate sees it. On the candidate's
 * scale the series is that view times the factors, plus the offsets. Without `y` it stores those
 * two for the next steps. */
int hwc_blend_view(const hwc_blend *blend, const double *row, int index, const double *y,
                   const double *regressors, int64_t length, double *view, double *factors,
                   double *offsets);

/* ---- Streams ---- */

/* The row of one series as it takes a point at a time, with a watch on its errors. It lives in the
 * caller's memory, and only opening it, and an interval within a gap, allocate any. */
typedef struct hwc_stream hwc_stream;

typedef struct {
    const hwc_pool *pool; /* or NULL for the blend */
    const hwc_blend *blend;
    double sensitivity;
    int64_t kept;   /* the latest points that a blend is estimated on again; 0 for never */
    int is_format2; /* it was pickled in that format, and scores as it did then */
} hwc_stream_options;

/* Returns the size in doubles. */
int64_t hwc_stream_size(const hwc_stream_options *options);

/* In `memory` of that size, with a copy of the row. NULL if a workspace is not to be had. */
hwc_stream *hwc_open_stream(const hwc_stream_options *options, const double *row, double *memory);

/* Teaches a new stream the usual deviation of its errors, and then the points so far and their
 * forecasts. */
void hwc_stream_learn(hwc_stream *stream, double deviation, const double *y, const double *fitted,
                      int64_t length);

/* Gives a new stream the points to keep. It needs `least` of them for an estimate, and with an
 * `age` it gets one soon, as after a change so many points ago. */
void hwc_stream_keep(hwc_stream *stream, const double *y, const double *regressors, int64_t length,
                     int64_t least, int64_t age);

enum { HWC_NO_ALARM, HWC_SPIKE, HWC_DROP, HWC_DRIFT, HWC_STUCK, HWC_SILENT };

/* A stream's state begins with these. */
typedef struct {
    double next;         /* the forecast of the next point, if there are no regressors */
    double taken, gaps;  /* since it was opened */
    double score, alarm; /* of the last point; the kind of incident it began */
    double value, expected, lower, upper; /* of the last point that began one */
} hwc_news;

/* All of a stream but its row, as doubles. The second returns how many fields it stored. */
double *hwc_stream_state(hwc_stream *stream);
int hwc_stream_fields(const hwc_stream *stream, hwc_field *fields);

void hwc_stream_row(const hwc_stream *stream, double *row);

/* Stores the kept points and their regressors, the oldest first, and returns how many there are.
 * `errors` gets the stream's own on the latest points, or NaN, in the same order. */
#define HWC_KEPT_ERRORS 256
int64_t hwc_stream_kept(const hwc_stream *stream, double *y, double *regressors, double *errors);

/* A refusal changes nothing, and gives the first fields of a failed record in `fault`. After
 * HWC_DUE the caller should fit the kept points, and hand over to a stream of the new row. */
enum { HWC_TAKEN, HWC_DUE, HWC_REFUSED };
int hwc_stream_take(hwc_stream *stream, double y, const double *regressors, double *fault);

/* Streams that take a point each at the same time. One that is NULL has no fit. */
typedef struct {
    hwc_stream *const *streams;
    int64_t count, regressors;
    double *next, *score, *alarm, *is_due; /* for each, as of its last point */
} hwc_batch;

/* Returns the first stream that would refuse its point, with its fault, or -1. Nothing changes. */
int64_t hwc_batch_check(const hwc_batch *batch, const double *y, const double *regressors,
                        double *fault);

/* The points must have passed the check. */
void hwc_batch_take(const hwc_batch *batch, const double *y, const double *regressors);

/* As a gap, for a time at which no point is to come. */
void hwc_stream_skip(hwc_stream *stream, const double *regressors);

/* Makes `fresh` go on where `old` is, which has taken `since` points after those that were fitted.
 * Both keep as many points. Returns 0 if that cannot be done; `fresh` is then of no use. */
int hwc_stream_hand_over(const hwc_stream *old, hwc_stream *fresh, int64_t since);

/* The interval of the next point, at the one level of a request and with its regressors. */
hwc_bounds hwc_stream_bounds(hwc_stream *stream, const hwc_request *request);

/* ---- Structural models ---- */

/* The state is a level, a slope and a pair for each harmonic. Variances are ordered: observation,
 * level, slope, then one for each season. */
typedef struct {
    int seasons, harmonics;
    const double *angle;   /* per harmonic, in radians per step */
    const int64_t *season; /* per harmonic */
} hwc_structure;

/* Advances `state` and `covariance`, which describe the next point, through `y`. They are in a
 * frame that has turned with the harmonics for `turn` steps. Stores each prediction and its
 * variance. `smoothed` may be NULL; else it gets the level, the slope and each season given all of
 * `y`, a row of `length` values each. */
int hwc_kalman_filter(const hwc_structure *structure, const double *variances, const double *y,
                      int64_t length, int64_t turn, double *state, double *covariance,
                      double *prediction, double *variance, double *smoothed, hwc_cancel cancel);

/* Maximises the likelihood over the variances that are NaN, from a state of zero with the given
 * covariance. Expects a series whose one-step errors are of order 1. */
int hwc_kalman_fit(const hwc_structure *structure, double *variances, const double *y,
                   int64_t length, const double *covariance, int *converged, hwc_cancel cancel);

#endif
