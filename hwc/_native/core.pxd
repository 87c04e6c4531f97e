from libc.stdint cimport int64_t

cdef extern from "hwc.h" nogil:
    enum:
        HWC_MAX_SEASONS, HWC_MAX_LENGTH, HWC_NO_MEMORY
        HWC_OK, HWC_EMPTY, HWC_ALL_MISSING, HWC_INFINITE, HWC_NOT_POSITIVE, HWC_TOO_SHORT
        HWC_GAP_IN_START, HWC_INFEASIBLE, HWC_MAGNITUDE, HWC_BAD_REGRESSOR, HWC_COLLINEAR
        HWC_BOXCOX_DOMAIN, HWC_TOO_LONG, HWC_EXPLOSIVE, HWC_UNSUITED, HWC_NO_FEASIBLE_START
        HWC_SPANNED, HWC_COARSE_STATE, HWC_NEGATIVE
        HWC_SCALAR, HWC_SSE2, HWC_AVX2, HWC_AVX512, HWC_NEON, HWC_ANY_BACKEND
        HWC_NONE, HWC_ADD, HWC_MUL, HWC_NO_BOXCOX, HWC_FIXED_BOXCOX, HWC_AUTO_BOXCOX
        HWC_ESTIMATED, HWC_HEURISTIC, HWC_MEAN, HWC_FIRST, HWC_MEAN_DIFFERENCE, HWC_FIRST_SEASON
        HWC_BROCKWELL_DAVIS, HWC_TWO_SEASONS, HWC_GIVEN
        HWC_ALPHA, HWC_BETA, HWC_PHI, HWC_RHO, HWC_GAMMA, HWC_WEIGHTS
        HWC_STATUS, HWC_FAULT_POSITION, HWC_FAULT_COUNT, HWC_FAULT_COLUMN, HWC_POINTS_NEEDED
        HWC_POINTS_FOUND, HWC_SET_ASIDE, HWC_CONVERGED, HWC_EVALUATIONS, HWC_SKIPPED, HWC_ERRORS
        HWC_ESTIMATES, HWC_SSE, HWC_SQUARES, HWC_LOG_SIZE, HWC_LAMBDA, HWC_ANCHOR, HWC_SCORE
        HWC_WEIGHT, HWC_LEVEL, HWC_TREND, HWC_CARRY, HWC_UNSTABLE, HWC_FIELDS
        HWC_TURN, HWC_GUARDED_FROM, HWC_WILD_RUN, HWC_STEPS_FROM, HWC_STEP_RUN, HWC_STEP_SIZE
        HWC_INITIAL_SCALE, HWC_SCALE, HWC_LAST_KEPT, HWC_OUTLIERS, HWC_NONNEGATIVE, HWC_LEAD_IN
        HWC_GAP_STATE, HWC_MISSED, HWC_LEVEL_BEFORE, HWC_TREND_BEFORE
        HWC_SMOOTHERS, HWC_EMPIRICAL, HWC_INTERMITTENT, HWC_WAVELET, HWC_PLAIN, HWC_LOG
        HWC_TSB, HWC_CROSTON, HWC_SBA, HWC_MAX_CANDIDATES, HWC_MAX_LEVELS, HWC_MAX_FIELDS
        HWC_OUTLIER, HWC_CLOSURE, HWC_STEP

    ctypedef const int *hwc_cancel

    ctypedef struct hwc_model:
        int trend, season, seasons
        int64_t period[HWC_MAX_SEASONS]
        double given_scale
        int classic, relative, ar1, robust, regressors
        int64_t loss_horizon, loss_stride
        double lower[HWC_WEIGHTS]
        double upper[HWC_WEIGHTS]
        int coupled[HWC_WEIGHTS]
        int brown, guarded, initial, held_seasons, trims
        int64_t initial_span
        const double *given
        int boxcox, bias_adjust
        double lambda_ "lambda"
        int uncertain, starts, patient
        double tolerance

    ctypedef struct hwc_pool:
        const hwc_model *models
        int count, automatic, last_resort, combines, blended

    ctypedef struct hwc_layout:
        int64_t level, trend, coefficients, factors, size

    ctypedef struct hwc_series:
        const double *values
        const double *regressors
        const int64_t *start
        const int64_t *length
        const int64_t *rows
        int64_t count

    ctypedef struct hwc_objective:
        pass

    ctypedef struct hwc_minimizer:
        int (*minimize)(void *, hwc_objective *, int64_t, double *, const double *,
                        const double *, const double *, double *) noexcept nogil
        void *context

    ctypedef struct hwc_effort:
        int64_t evaluations, lane_slots

    ctypedef struct hwc_request:
        int64_t horizon
        const double *regressors
        int floors, levels
        const double *tail
        const double *z
        int64_t paths
        const double *shocks
        int64_t series
        double *mean
        double *lower
        double *upper

    ctypedef struct hwc_candidate:
        int family, scale, removes_effects, needs_effects, keeps_zeros, seasons, method, warms_up, levels
        int trend_ends
        int64_t period[HWC_MAX_SEASONS]
        int64_t least_points, most_points, memory
        double year, if_well_behaved, if_sparse, if_wild
        double half_life, alpha, beta
        const hwc_pool *pool

    ctypedef struct hwc_calendar:
        int64_t steps_a_day, days_a_step
        int open_days, learns_dates
        int64_t holidays
        const int64_t *holiday_day
        const int64_t *holiday_name
        int names, public_names

    enum:
        HWC_FIRST_MONTH_DAY, HWC_MONTH_END, HWC_MONTH_START, HWC_FIRST_DATE, HWC_FIRST_HOLIDAY
        HWC_HOLIDAY_SPAN

    ctypedef struct hwc_blend:
        const hwc_candidate *candidates
        int count, regressors
        int64_t window, candidate_window
        int is_format2
        hwc_calendar calendar

    ctypedef struct hwc_field:
        const char *name
        int64_t width

    ctypedef struct hwc_structure:
        int seasons, harmonics
        const double *angle
        const int64_t *season

    int hwc_backend_lanes(int)
    hwc_layout hwc_layout_of(const hwc_model *)
    int64_t hwc_points_used_up(const hwc_model *)
    int64_t hwc_record_size(const hwc_model *)
    int64_t hwc_row_size(const hwc_pool *)
    int hwc_has_closed_form(const hwc_model *)
    double hwc_evaluate(hwc_objective *, const double *, double *)
    int hwc_fit(const hwc_pool *, const hwc_series *, double *, int, const hwc_minimizer *,
                hwc_effort *, hwc_cancel)
    int hwc_update(const hwc_pool *, const hwc_series *, double *)
    void hwc_replay(const hwc_model *, const double *, const double *, const double *, int64_t,
                    double *, double *)
    int hwc_forecast(const hwc_pool *, const double *, int64_t, int64_t, const hwc_request *,
                     hwc_cancel)
    int64_t hwc_undo_gap(const hwc_model *, double *)
    int hwc_simulate(const hwc_model *, const double *, const double *, int64_t, int64_t, double *)
    int hwc_detect_periods(const hwc_series *, int64_t *)
    int hwc_blend_fields(const hwc_blend *, int, hwc_field *)
    int hwc_blend_fit(const hwc_blend *, const hwc_series *, const int64_t *, double *, int,
                      hwc_effort *, hwc_cancel)
    int hwc_blend_update(const hwc_blend *, const hwc_series *, double *)
    int hwc_blend_forecast(const hwc_blend *, const double *, int64_t, int64_t, const hwc_request *,
                           hwc_cancel)
    int hwc_blend_review(const hwc_blend *, const hwc_series *, const double *, int64_t *)
    int hwc_blend_is_overdue(const hwc_blend *, const double *)
    void hwc_find_windows(const hwc_series *, int64_t, int64_t, int64_t *, int64_t *)
    int hwc_blend_simulate(const hwc_blend *, const double *, const double *, const double *,
                           const double *, int64_t, int64_t, double *)
    int hwc_blend_backcast(const hwc_blend *, const double *, const double *, const double *,
                           int64_t, const int64_t *, int64_t, int64_t, double *)
    int hwc_blend_view(const hwc_blend *, const double *, int, const double *, const double *,
                       int64_t, double *, double *, double *)
    int hwc_kalman_filter(const hwc_structure *, const double *, const double *, int64_t, int64_t, double *,
                          double *, double *, double *, double *, hwc_cancel)
    int hwc_kalman_fit(const hwc_structure *, double *, const double *, int64_t, const double *,
                       int *, hwc_cancel)

    enum:
        HWC_SPIKE, HWC_DROP, HWC_DRIFT, HWC_STUCK, HWC_SILENT, HWC_TAKEN, HWC_DUE, HWC_REFUSED
        HWC_KEPT_ERRORS

    ctypedef struct hwc_stream:
        pass

    ctypedef struct hwc_stream_options:
        const hwc_pool *pool
        const hwc_blend *blend
        double sensitivity
        int64_t kept
        int is_format2

    ctypedef struct hwc_news:
        double next, taken, gaps, score, alarm, value, expected, lower, upper

    ctypedef struct hwc_batch:
        hwc_stream **streams
        int64_t count, regressors
        double *next
        double *score
        double *alarm
        double *is_due

    ctypedef struct hwc_bounds:
        double lower, upper

    hwc_stream *hwc_open_stream(const hwc_stream_options *, const double *, double *)
    int64_t hwc_stream_size(const hwc_stream_options *)
    void hwc_stream_learn(hwc_stream *, double, const double *, const double *, int64_t)
    void hwc_stream_keep(hwc_stream *, const double *, const double *, int64_t, int64_t, int64_t)
    double *hwc_stream_state(hwc_stream *)
    int hwc_stream_fields(const hwc_stream *, hwc_field *)
    void hwc_stream_row(const hwc_stream *, double *)
    int64_t hwc_stream_kept(const hwc_stream *, double *, double *, double *)
    int64_t hwc_batch_check(const hwc_batch *, const double *, const double *, double *)
    void hwc_batch_take(const hwc_batch *, const double *, const double *)
    int hwc_stream_take(hwc_stream *, double, const double *, double *)
    void hwc_stream_skip(hwc_stream *, const double *)
    int hwc_stream_hand_over(const hwc_stream *, hwc_stream *, int64_t)
    hwc_bounds hwc_stream_bounds(hwc_stream *, const hwc_request *)
