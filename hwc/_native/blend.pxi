cdef int read_member(hwc_candidate *own, member, Pool pool, int regressors, bint is_format2) except -1:
    cdef int i
    own.family, own.scale = FAMILIES[member.family], SCALES[member.scale]
    own.removes_effects, own.needs_effects = bool(member.removes_effects), bool(member.needs_effects)
    own.keeps_zeros = bool(member.keeps_zeros)
    own.year, own.least_points = member.year, member.least_points
    own.if_well_behaved, own.if_sparse, own.if_wild = member.if_well_behaved, member.if_sparse, member.if_wild
    own.trend_ends, own.most_points = bool(member.trend_ends), member.most_points
    own.memory, own.half_life, own.levels = member.memory, member.half_life, member.levels
    own.method, own.warms_up = METHODS[member.method], bool(member.warms_up)
    own.alpha, own.beta, own.seasons = member.alpha, member.beta, len(member.periods)
    require(own.seasons <= HWC_MAX_SEASONS and (own.year == 0 or 2 <= own.year <= 1e9))
    for i in range(own.seasons):
        own.period[i] = member.periods[i]
        require(2 <= own.period[i] <= HWC_MAX_LENGTH)
    require(1 <= own.memory <= HWC_MAX_LENGTH and 0 <= own.levels <= HWC_MAX_LEVELS)
    require((pool is not None) == (own.family == HWC_SMOOTHERS))
    if pool is not None:
        own.pool = &pool.pool
        require(pool.models.regressors == (regressors if is_format2 and not own.removes_effects else 0))
        for i in range(pool.pool.count):
            require(pool.models[i].trend != HWC_MUL and not pool.models[i].boxcox)
    return 0


cdef class Blend:
    """The C description of candidates from several families, or of one alone."""

    cdef hwc_blend blend
    cdef hwc_candidate candidates[HWC_MAX_CANDIDATES]
    cdef tuple pools
    cdef const int64_t[::1] holiday_day, holiday_name
    cdef readonly int64_t width
    # These say where each block begins, and where each pool's row does.
    cdef readonly tuple columns
    cdef readonly tuple pool_columns

    def __cinit__(self, members, tuple pools not None, int regressors, int64_t window,
                  int64_t candidate_window, bint is_format2, days):
        cdef int i, count = len(members)
        require(1 <= count <= HWC_MAX_CANDIDATES and len(pools) == count)
        require(window >= 1 and candidate_window >= 1)
        for i in range(count):
            read_member(&self.candidates[i], members[i], pools[i], regressors, is_format2)
        require(regressors == 0 or (count > 1 and 0 < regressors <= 10**6))
        self.pools = pools
        self.blend.candidates, self.blend.count = &self.candidates[0], count
        self.blend.regressors, self.blend.is_format2 = regressors, is_format2
        self.blend.window, self.blend.candidate_window = window, candidate_window
        if days is not None:
            self.read_days(days)
        columns, pool_columns = [], []
        self.width = sum(self.fields(-1).values())
        for i in range(count):
            columns.append(self.width)
            self.width += sum(self.fields(i).values())
            pool_columns.append(self.width)
            self.width += 0 if pools[i] is None else pools[i].width
        self.columns, self.pool_columns = tuple(columns), tuple(pool_columns)

    cdef int read_days(self, days) except -1:
        cdef hwc_calendar *calendar = &self.blend.calendar
        cdef int64_t i
        calendar.steps_a_day, calendar.days_a_step, calendar.open_days = days.clock
        calendar.learns_dates = bool(days.learns_dates)
        require(1 <= calendar.steps_a_day <= 86400 and 1 <= calendar.open_days <= 127)
        require(calendar.days_a_step == 1 or tuple(days.clock) == (1, 7, 127))
        if days.holidays is None:
            return 0
        self.holiday_day, self.holiday_name = days.holiday_columns()
        calendar.holidays = self.holiday_day.shape[0]
        calendar.names, calendar.public_names = len(days.holidays.names), days.holidays.public
        require(0 < calendar.holidays == self.holiday_name.shape[0] and calendar.names <= 10**6)
        for i in range(calendar.holidays):
            require(0 <= self.holiday_name[i] < calendar.names)
            require((self.holiday_day[i - 1] if i else -(10**9)) <= self.holiday_day[i] < 10**9)
        calendar.holiday_day, calendar.holiday_name = &self.holiday_day[0], &self.holiday_name[0]
        return 0

    def fields(self, int block):
        """The width of each field of a candidate's block; at -1 the series', at -2 an input's."""
        cdef hwc_field fields[HWC_MAX_FIELDS]
        require(-2 <= block < self.blend.count)
        cdef int count = hwc_blend_fields(&self.blend, block, fields)
        return {fields[i].name.decode("ascii"): fields[i].width for i in range(count)}

    cdef int check(self, Series series, int64_t rows, int64_t width) except -1:
        require(rows == series.size and width == self.width)
        return require(series.width == self.blend.regressors)

    def fit(self, Series series not None, const int64_t[::1] rows, double[:, ::1] table not None,
            int backend, minimizer, Cancel cancel):
        cdef hwc_series chosen = series.select(rows)
        cdef hwc_effort effort = hwc_effort(0, 0)
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome
        cdef const int64_t *ticks = NULL
        require(minimizer is None and not self.blend.is_format2)
        if self.blend.calendar.steps_a_day:
            require(series.ticks is not None)
            ticks = &series.ticks[0]
        self.check(series, table.shape[0], table.shape[1])
        with nogil:
            outcome = hwc_blend_fit(&self.blend, &chosen, ticks, &table[0, 0], backend, &effort,
                                    flag)
        finish(outcome)
        return effort.evaluations, effort.lane_slots

    def update(self, Series series not None, const int64_t[::1] rows,
               double[:, ::1] table not None):
        cdef hwc_series chosen = series.select(rows)
        cdef int outcome
        self.check(series, table.shape[0], table.shape[1])
        with nogil:
            outcome = hwc_blend_update(&self.blend, &chosen, &table[0, 0])
        finish(outcome)

    def review(self, Series series not None, const int64_t[::1] rows,
               const double[:, ::1] table not None, int64_t[::1] stale not None):
        cdef hwc_series chosen = series.select(rows)
        cdef int outcome
        self.check(series, table.shape[0], table.shape[1])
        require(stale.shape[0] == table.shape[0])
        with nogil:
            outcome = hwc_blend_review(&self.blend, &chosen, &table[0, 0], &stale[0])
        finish(outcome)

    def mark_overdue(self, const double[:, ::1] table not None, int64_t[::1] overdue not None):
        cdef int64_t i
        require(table.shape[1] == self.width and overdue.shape[0] == table.shape[0])
        for i in range(table.shape[0]):
            overdue[i] = hwc_blend_is_overdue(&self.blend, &table[i, 0])

    def forecast(self, const double[:, ::1] table not None, int64_t first, int64_t last,
                 const double[:, :, ::1] regressors, const double[:, ::1] quantiles, shocks,
                 double[:, :, ::1] out not None, bint floors, Cancel cancel):
        cdef hwc_request request = read_request(
            table, self.width, first, last, regressors, self.blend.regressors, quantiles, out
        )
        cdef hwc_cancel flag = flag_of(cancel)
        cdef int outcome
        request.floors = floors
        with nogil:
            outcome = hwc_blend_forecast(&self.blend, &table[0, 0], first, last, &request, flag)
        finish(outcome)

    def simulate(self, const double[::1] row not None, const double[:, ::1] regressors,
                 const double[::1] picks not None, const double[::1] shared not None,
                 double[:, ::1] values not None):
        cdef const double *future = NULL
        cdef int outcome
        require(row.shape[0] == self.width and picks.shape[0] == shared.shape[0] == values.shape[0])
        require(values.shape[1] >= 1)
        if self.blend.regressors:
            require(regressors is not None and regressors.shape[0] == values.shape[1])
            require(regressors.shape[1] == self.blend.regressors)
            future = &regressors[0, 0]
        with nogil:
            outcome = hwc_blend_simulate(&self.blend, &row[0], future, &picks[0], &shared[0],
                                         values.shape[0], values.shape[1], &values[0, 0])
        finish(outcome)

    def backcast(self, Series series, const double[::1] row not None,
                 const int64_t[::1] origins not None, double[:, ::1] values not None):
        """Without a series, the one origin is the present."""
        cdef const double *y = NULL
        cdef const double *regressors = NULL
        cdef int64_t i, length = 0, horizon = values.shape[1]
        cdef int outcome
        require(row.shape[0] == self.width and origins.shape[0] == values.shape[0] and horizon >= 1)
        if series is not None:
            self.check(series, 1, self.width)
            y, regressors, length = series.data.values, series.data.regressors, series.values.shape[0]
        for i in range(origins.shape[0]):
            require((origins[i - 1] if i else -1) < origins[i])
            require(origins[i] <= (length - horizon if self.blend.regressors else length))
        with nogil:
            outcome = hwc_blend_backcast(&self.blend, &row[0], y, regressors, length, &origins[0],
                                         origins.shape[0], horizon, &values[0, 0])
        finish(outcome)

    def view(self, Series series not None, const double[::1] row not None, int index, bint is_past,
             double[:, ::1] out not None):
        """Stores the view, the factors and the offsets. Of the future only regressors are read."""
        cdef const double *y = series.data.values if is_past else NULL
        cdef int outcome
        self.check(series, 1, row.shape[0])
        require(0 <= index < self.blend.count)
        require(out.shape[0] == 3 and out.shape[1] == series.values.shape[0])
        with nogil:
            outcome = hwc_blend_view(&self.blend, &row[0], index, y, series.data.regressors,
                                     out.shape[1], &out[0, 0], &out[1, 0], &out[2, 0])
        finish(outcome)
