cdef int read_member(hwc_candidate *own, member, Pool pool, int regressors) except -1:
    cdef int i
    own.family, own.scale = FAMILIES[member.family], SCALES[member.scale]
    own.removes_effects, own.needs_effects = bool(member.removes_effects), bool(member.needs_effects)
    own.year, own.least_points = member.year, member.least_points
    own.if_tame, own.if_sparse, own.if_wild = member.if_tame, member.if_sparse, member.if_wild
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
        require(pool.models.regressors == (0 if own.removes_effects else regressors))
        for i in range(pool.pool.count):
            require(pool.models[i].trend != HWC_MUL and not pool.models[i].boxcox)
    return 0


cdef class Blend:
    """The C description of candidates from several families, or of one alone."""

    cdef hwc_blend blend
    cdef hwc_candidate candidates[HWC_MAX_CANDIDATES]
    cdef tuple pools
    cdef readonly int64_t width
    cdef readonly tuple columns  # where each block begins, and where each pool's row does
    cdef readonly tuple pool_columns

    def __cinit__(self, members, tuple pools not None, int regressors, int64_t window,
                  int64_t candidate_window, bint is_format2):
        cdef int i, count = len(members)
        require(1 <= count <= HWC_MAX_CANDIDATES and len(pools) == count)
        require(window >= 1 and candidate_window >= 1)
        for i in range(count):
            read_member(&self.candidates[i], members[i], pools[i], regressors)
        # The first candidate is the one that says which regressors can be used.
        require(regressors == 0 or (pools[0] is not None and not members[0].removes_effects))
        self.pools = pools
        self.blend = hwc_blend(
            &self.candidates[0], count, regressors, window, candidate_window, is_format2
        )
        columns, pool_columns = [], []
        self.width = sum(self.fields(-1).values())
        for i in range(count):
            columns.append(self.width)
            self.width += sum(self.fields(i).values())
            pool_columns.append(self.width)
            self.width += 0 if pools[i] is None else pools[i].width
        self.columns, self.pool_columns = tuple(columns), tuple(pool_columns)

    def fields(self, int block):
        """The width of each field of a candidate's block, or at -1 of the series' own."""
        cdef hwc_field fields[HWC_MAX_FIELDS]
        require(-1 <= block < self.blend.count)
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
        require(minimizer is None)
        self.check(series, table.shape[0], table.shape[1])
        with nogil:
            outcome = hwc_blend_fit(&self.blend, &chosen, &table[0, 0], backend, &effort, flag)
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

    def view(self, Series series not None, const double[::1] row not None, int index,
             int64_t first, double[::1] view not None, double[::1] offsets not None):
        self.check(series, 1, row.shape[0])
        require(0 <= index < self.blend.count and abs(first) < 2**62)
        require(view.shape[0] == offsets.shape[0] == series.values.shape[0])
        with nogil:
            hwc_blend_view(&self.blend, &row[0], index, first, series.data.values,
                           series.data.regressors, view.shape[0], &view[0], &offsets[0])
