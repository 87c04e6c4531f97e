# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
# cython: freethreading_compatible=True
"""Typed memoryviews to pointers, and the GIL released.

Every size that C relies on is checked here, so that no caller, and no file, can make it read or
write out of bounds.
"""

cimport cython
from libc.math cimport NAN, isfinite
from libc.stdlib cimport calloc, free, getenv
from libc.string cimport memcpy, memset

include "names.pxi"


cdef inline int require(bint condition) except -1:
    if not condition:
        raise ValueError("inconsistent sizes or codes were passed to the C core")
    return 0


cdef int finish(int outcome) except -1:
    if outcome == HWC_NO_MEMORY:
        raise MemoryError("hwc could not allocate its workspace; use shorter series or fewer threads")
    return 0


def backend_lanes(int backend):
    return hwc_backend_lanes(backend)


def read_environment(bytes name not None):
    """As `os.environ.get`, which takes a fortieth of a short fit to find that a name is not set."""
    cdef const char *value = getenv(name)
    return None if value == NULL else value.decode("utf-8", "replace")


cdef class Cancel:
    """Ends the C calls that were given it."""

    cdef int flag

    def set(self):
        self.flag = 1


cdef hwc_cancel flag_of(Cancel cancel) noexcept:
    return NULL if cancel is None else &cancel.flag


cdef int read_spec(hwc_model *model, spec) except -1:
    cdef int i
    model.trend, model.season, model.seasons = KINDS[spec.trend], KINDS[spec.season], len(spec.periods)
    require(model.seasons <= HWC_MAX_SEASONS and (model.seasons > 0) == (model.season > 0))
    require(len(set(spec.periods)) == model.seasons)
    for i in range(model.seasons):
        model.period[i] = spec.periods[i]
        require(2 <= model.period[i] <= HWC_MAX_LENGTH)
    require(len(spec.limits) == HWC_GAMMA + model.seasons)
    places = (HWC_ALPHA, HWC_BETA, HWC_PHI, HWC_RHO, *range(HWC_GAMMA, HWC_GAMMA + model.seasons))
    for i, limit in zip(places, spec.limits):
        model.lower[i], model.upper[i], model.coupled[i] = limit
    model.classic, model.relative, model.ar1 = bool(spec.classic), bool(spec.relative), bool(spec.ar1)
    model.robust, model.given_scale = bool(spec.robust), spec.given_scale
    model.regressors, model.loss_horizon = spec.regressors, spec.loss_horizon
    model.initial, model.initial_span = SCHEMES[spec.initial], spec.initial_span
    model.boxcox, model.lambda_ = TRANSFORMS[spec.boxcox], spec.power
    model.brown, model.guarded, model.bias_adjust = spec.brown, spec.guarded, spec.bias_adjust
    model.trims, model.uncertain = bool(spec.trims), bool(spec.uncertain)
    require(not model.trims or (model.robust and not model.relative))
    model.starts, model.held_seasons = spec.starts, spec.held_seasons
    require(0 <= model.regressors <= 10000 and model.loss_horizon >= 1 and model.starts >= 0)
    model.patient, model.tolerance, model.loss_stride = bool(spec.patient), spec.tolerance, spec.loss_stride
    require(model.initial_span >= 2 and model.loss_stride >= 1 and 0 <= model.tolerance < 1)
    require(model.seasons == 1 or not HWC_FIRST_SEASON <= model.initial <= HWC_TWO_SEASONS)
    return 0


cdef dict last_fields(const hwc_model *model):
    """The widths of those that end a record, in their order."""
    robust = sorted(ROBUST_FIELDS, key=ROBUST_FIELDS.get) if model.robust else []
    widths = dict.fromkeys(robust + sorted(GAP_FIELDS, key=GAP_FIELDS.get), 1)
    widths["doubt"] = (6 if model.ar1 else 3) + model.seasons
    if model.ar1:
        widths["carry_before"] = 1
    if model.uncertain:
        widths["estimated_on"] = 1
        widths["regressor_means"] = widths["regressor_squares"] = model.regressors
    return widths


cdef class Series:
    """Series in one flat buffer."""

    cdef hwc_series data
    cdef const double[::1] values
    cdef const double[:, ::1] regressors
    cdef const int64_t[::1] start, length, ticks
    cdef int64_t size, width, only_start, only_length

    def __cinit__(self, const double[::1] values not None, const double[:, ::1] regressors,
                  const int64_t[::1] start=None, const int64_t[::1] length=None,
                  const int64_t[::1] ticks=None):
        cdef int64_t i
        self.values, self.regressors, self.start, self.length = values, regressors, start, length
        self.data.values = &values[0]
        self.ticks = ticks
        require(ticks is None or ticks.shape[0] == (1 if start is None else start.shape[0]))
        for i in range(0 if ticks is None else ticks.shape[0]):
            require(-(10**15) < ticks[i] < 10**15)
        if regressors is not None:
            require(regressors.shape[0] == values.shape[0])
            self.data.regressors, self.width = &regressors[0, 0], regressors.shape[1]
        if start is None:
            self.size, self.only_length = 1, values.shape[0]
            self.data.start, self.data.length = &self.only_start, &self.only_length
            return
        self.size = start.shape[0]
        require(length is not None and length.shape[0] == self.size)
        for i in range(self.size):
            require(start[i] >= 0 and 0 <= length[i] <= values.shape[0] - start[i])
        self.data.start, self.data.length = &start[0], &length[0]

    cdef hwc_series select(self, const int64_t[::1] rows) except *:
        """The given rows; None stands for the only one."""
        cdef hwc_series chosen = self.data
        cdef int64_t i
        if rows is None:
            require(self.size == 1)
            chosen.rows, chosen.count = &self.only_start, 1
            return chosen
        chosen.rows, chosen.count = &rows[0], rows.shape[0]
        for i in range(chosen.count):
            require(0 <= rows[i] < self.size)
        return chosen

    def detect_periods(self, const int64_t[::1] rows, int64_t[::1] periods not None):
        cdef hwc_series chosen = self.select(rows)
        cdef int outcome
        require(periods.shape[0] == self.size)
        with nogil:
            outcome = hwc_detect_periods(&chosen, &periods[0])
        finish(outcome)

    def find_windows(self, int64_t window, int64_t[::1] origins not None,
                     int64_t[::1] launches not None):
        require(origins.shape[0] == launches.shape[0] == self.size and window >= 1)
        with nogil:
            hwc_find_windows(&self.data, self.size, window, &origins[0], &launches[0])


cdef class Objective:
    """Loss and gradient of one problem, valid while its minimiser runs."""

    cdef hwc_objective *handle
    cdef int64_t size

    def __call__(self, const double[::1] x not None, double[::1] gradient not None):
        require(self.handle != NULL and x.shape[0] == gradient.shape[0] == self.size)
        return hwc_evaluate(self.handle, &x[0], &gradient[0])


cdef int call_minimizer(void *context, hwc_objective *handle, int64_t size, double *x,
                        const double *lower, const double *upper, const double *scale,
                        double *loss) noexcept with gil:
    cdef list call = <list>context
    cdef Objective objective = None
    cdef int64_t i
    try:
        objective = Objective()
        objective.handle, objective.size = handle, size
        columns = [(x[i], lower[i], upper[i], scale[i]) for i in range(size)]
        best, loss[0], converged = call[0](objective, columns)
        for i in range(size):
            x[i] = best[i]
        return bool(converged)
    except BaseException as error:
        call.append(error)
        return -1
    finally:
        if objective is not None:
            objective.handle = NULL


cdef hwc_request read_request(const double[:, ::1] table, int64_t width, int64_t first, int64_t last,
                              const double[:, :, ::1] regressors, int columns,
                              const double[:, ::1] quantiles, double[:, :, ::1] out) except *:
    """`out` takes the mean, then the lower bounds, then the upper ones."""
    cdef hwc_request request
    request.series, request.horizon = out.shape[1], out.shape[2]
    request.levels = 0 if quantiles is None else quantiles.shape[1]
    request.paths = request.floors = 0
    require(table.shape[0] == request.series and table.shape[1] == width)
    require(0 <= first <= last <= request.series and out.shape[0] == 1 + 2 * request.levels)
    request.regressors = request.tail = request.z = request.shocks = NULL
    if columns:
        require(regressors is not None and regressors.shape[0] == request.series)
        require(regressors.shape[1] == request.horizon and regressors.shape[2] == columns)
        request.regressors = &regressors[0, 0, 0]
    if request.levels:
        require(quantiles.shape[0] == 2)
        request.tail, request.z = &quantiles[0, 0], &quantiles[1, 0]
    request.mean = &out[0, 0, 0]
    request.lower = request.mean + request.series * request.horizon
    request.upper = request.lower + request.levels * request.series * request.horizon
    return request


cdef class Pool:
    """The C description of one model, or of Auto's candidates."""

    cdef hwc_pool pool
    cdef hwc_model *models
    cdef const double[::1] given
    cdef readonly int64_t width, points_used_up
    cdef readonly tuple columns
    cdef readonly bint simulates

    def __cinit__(self, specs, const double[::1] given, bint automatic, bint last_resort,
                  bint combines, bint blended):
        cdef int i, count = len(specs)
        require(count > last_resort if automatic else count == 1)
        self.models = <hwc_model *>calloc(count, sizeof(hwc_model))
        if self.models == NULL:
            raise MemoryError
        self.given = given
        columns = [0]
        for i in range(count):
            read_spec(&self.models[i], specs[i])
            require(self.models[i].regressors == self.models[0].regressors)
            if self.models[i].initial == HWC_GIVEN:
                require(given is not None and given.shape[0] == 2 + sum(specs[i].periods))
                self.models[i].given = &given[0]
            columns.append(columns[i] + hwc_record_size(&self.models[i]))
        self.pool = hwc_pool(self.models, count, automatic, last_resort, combines, blended)
        self.width, self.columns = hwc_row_size(&self.pool), tuple(columns)
        self.points_used_up = hwc_points_used_up(self.models)
        self.simulates = not automatic and not hwc_has_closed_form(self.models)

    def __dealloc__(self):
        free(self.models)

    def layout(self, int index):
        """The span of each field in a record of that model."""
        require(0 <= index < self.pool.count)
        cdef hwc_layout at = hwc_layout_of(&self.models[index])
        cdef int64_t marks = 2 * at.size - at.factors
        spans = {name: slice(place, place + 1) for name, place in FIELDS.items()}
        for name, first, end in (
            ("gamma", HWC_GAMMA, at.level),
            ("initial_level", at.level, at.trend),
            ("initial_trend", at.trend, at.coefficients),
            ("coefficients", at.coefficients, at.factors),
            ("initial_factors", at.factors, at.size),
            ("factors", at.size, marks),
            ("left_out", marks, marks + self.models[index].regressors),
        ):
            spans[name] = slice(HWC_FIELDS + first, HWC_FIELDS + end)
        first = spans["left_out"].stop
        for name, width in last_fields(&self.models[index]).items():
            spans[name] = slice(first, first + width)
            first += width
        return spans

    cdef int check(self, Series series, double[:, ::1] table) except -1:
        require(table.shape[0] == series.size and table.shape[1] == self.width)
        return require(series.width == self.models.regressors)

    def fit(self, Series series not None, const int64_t[::1] rows, double[:, ::1] table not None,
            int backend, minimizer, Cancel cancel):
        cdef hwc_series chosen = series.select(rows)
        cdef hwc_effort effort = hwc_effort(0, 0)
        cdef list call = [minimizer]
        cdef hwc_minimizer outside = hwc_minimizer(call_minimizer, <void *>call)
        cdef hwc_minimizer *used = NULL if minimizer is None else &outside
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome
        self.check(series, table)
        with nogil:
            outcome = hwc_fit(&self.pool, &chosen, &table[0, 0], backend, used, &effort, flag)
        if len(call) > 1:
            raise call.pop()
        finish(outcome)
        return effort.evaluations, effort.lane_slots

    def update(self, Series series not None, const int64_t[::1] rows,
               double[:, ::1] table not None):
        cdef hwc_series chosen = series.select(rows)
        self.check(series, table)
        with nogil:
            hwc_update(&self.pool, &chosen, &table[0, 0])

    def replay(self, Series series not None, const double[::1] record not None,
               double[:, ::1] history not None, double[::1] replayed not None):
        cdef int64_t length = series.values.shape[0]
        require(self.pool.count == 1 and series.width == self.models.regressors)
        require(record.shape[0] == replayed.shape[0] == self.width)
        require(history.shape[0] == 5 + self.models.seasons and history.shape[1] == length)
        with nogil:
            hwc_replay(self.models, &record[0], series.data.values, series.data.regressors, length,
                       &history[0, 0], &replayed[0])

    def forecast(self, const double[:, ::1] table not None, int64_t first, int64_t last,
                 const double[:, :, ::1] regressors, const double[:, ::1] quantiles,
                 const double[::1] shocks, double[:, :, ::1] out not None, bint floors,
                 Cancel cancel):
        cdef hwc_request request = read_request(
            table, self.width, first, last, regressors, self.models.regressors, quantiles, out
        )
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome
        request.floors = floors
        if self.simulates and (request.levels or self.models.bias_adjust):
            require(shocks is not None and shocks.shape[0] >= 2)
            request.paths, request.shocks = shocks.shape[0], &shocks[0]
        with nogil:
            outcome = hwc_forecast(&self.pool, &table[0, 0], first, last, &request, flag)
        finish(outcome)

    def undo_gap(self, double[::1] record not None):
        require(self.pool.count == 1 and record.shape[0] == self.width)
        return hwc_undo_gap(self.models, &record[0])

    def simulate(self, const double[::1] record not None, const double[:, ::1] regressors,
                 double[:, ::1] values not None):
        cdef const double *future = NULL
        cdef int outcome
        require(self.pool.count == 1 and record.shape[0] == self.width)
        if self.models.regressors:
            require(regressors is not None and regressors.shape[0] == values.shape[1])
            require(regressors.shape[1] == self.models.regressors)
            future = &regressors[0, 0]
        with nogil:
            outcome = hwc_simulate(self.models, &record[0], future, values.shape[0],
                                   values.shape[1], &values[0, 0])
        finish(outcome)


include "blend.pxi"
include "feed.pxi"
include "ticker.pxi"


cdef class Structure:
    """The C description of a structural model."""

    cdef hwc_structure structure
    cdef const double[::1] angle
    cdef const int64_t[::1] season
    cdef int size

    def __cinit__(self, int seasons, const double[::1] angle not None,
                  const int64_t[::1] season not None):
        cdef int i
        require(0 <= seasons <= HWC_MAX_SEASONS and angle.shape[0] == season.shape[0] <= 10000)
        for i in range(season.shape[0]):
            require(0 <= season[i] < seasons)
        self.angle, self.season, self.size = angle, season, 2 + 2 * angle.shape[0]
        self.structure = hwc_structure(seasons, angle.shape[0], &angle[0], &season[0])

    cdef int check(self, const double[::1] variances, const double[:, ::1] covariance) except -1:
        require(variances.shape[0] == 3 + self.structure.seasons)
        return require(covariance.shape[0] == covariance.shape[1] == self.size)

    def filter(self, const double[::1] variances not None, const double[::1] y not None, int64_t turn,
               double[::1] state not None, double[:, ::1] covariance not None,
               double[:, ::1] out not None, Cancel cancel):
        """`out` takes the predictions, their variances and, if it has room, the smoothed parts."""
        cdef double *smoothed = &out[2, 0] if out.shape[0] > 2 else NULL
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome
        self.check(variances, covariance)
        require(0 <= turn < 2**62 and state.shape[0] == self.size and out.shape[1] == y.shape[0])
        require(out.shape[0] == 2 or out.shape[0] == 4 + self.structure.seasons)
        with nogil:
            outcome = hwc_kalman_filter(&self.structure, &variances[0], &y[0], y.shape[0], turn,
                                        &state[0], &covariance[0, 0], &out[0, 0], &out[1, 0], smoothed, flag)
        finish(outcome)

    def fit(self, double[::1] variances not None, const double[::1] y not None,
            const double[:, ::1] covariance not None, Cancel cancel):
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome, converged = 0
        self.check(variances, covariance)
        with nogil:
            outcome = hwc_kalman_fit(&self.structure, &variances[0], &y[0], y.shape[0],
                                     &covariance[0, 0], &converged, flag)
        finish(outcome)
        return bool(converged)
