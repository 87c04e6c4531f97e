cdef list listed_fault(const double *fault):
    return [fault[i] for i in range(HWC_FIELDS)]


cdef const double *read_inputs(const double[:, ::1] X, int64_t rows, int64_t columns) except? NULL:
    if not columns:
        return NULL
    require(X is not None and X.shape[0] == rows and X.shape[1] == columns)
    return &X[0, 0]


@cython.final
@cython.no_gc
cdef class Feed:
    """The stream of one series in C.

    No Python code runs while it changes, so the GIL, or else a critical section on the guard, keeps
    threads apart. The feed that takes over from it gets the same guard.
    """

    cdef hwc_stream *stream
    cdef hwc_news *news
    cdef object description, guard
    cdef const double[::1] shocks
    cdef double[::1] memory
    cdef int64_t width, state_width, regressors
    cdef readonly object fit  # The counts of points start from the past of this fit.
    cdef readonly double sensitivity
    cdef readonly int64_t kept
    cdef bint is_format2

    def __cinit__(self, fit, description, const double[::1] row not None, const double[::1] shocks,
                  double sensitivity, int64_t kept, bint is_format2, allocate):
        cdef hwc_stream_options options = hwc_stream_options(NULL, NULL, sensitivity, kept, is_format2)
        if isinstance(description, Pool):
            options.pool = &(<Pool>description).pool
            self.regressors = options.pool.models.regressors
            require(kept == 0 and (not description.simulates or (shocks is not None and len(shocks))))
        else:
            options.blend = &(<Blend?>description).blend
            self.regressors = options.blend.regressors
            require(kept == 0 or (0 < kept <= HWC_MAX_LENGTH and options.blend.count > 1))
        require(row.shape[0] == description.width and not (kept and is_format2))
        self.fit, self.description, self.shocks, self.guard = fit, description, shocks, object()
        self.width, self.sensitivity, self.kept = row.shape[0], sensitivity, kept
        self.is_format2 = is_format2
        cdef int64_t size = hwc_stream_size(&options)
        self.memory = allocate(size)
        require(self.memory is not None and self.memory.shape[0] == size)
        self.stream = hwc_open_stream(&options, &row[0], &self.memory[0])
        if self.stream == NULL:
            finish(HWC_NO_MEMORY)
        self.news = <hwc_news *>hwc_stream_state(self.stream)
        self.state_width = sum(self.fields().values())

    def fields(self):
        """The width of each field of the state."""
        cdef hwc_field fields[HWC_MAX_FIELDS]
        cdef int count = hwc_stream_fields(self.stream, fields)
        return {fields[i].name.decode("ascii"): fields[i].width for i in range(count)}

    def learn(self, double deviation, const double[::1] y not None, const double[::1] fitted not None):
        require(y.shape[0] == fitted.shape[0] and not self.is_format2)
        with nogil:
            hwc_stream_learn(self.stream, deviation, &y[0], &fitted[0], y.shape[0])

    def keep(self, const double[::1] y not None, const double[:, ::1] X, int64_t least, int64_t age):
        require(self.kept > 0)
        cdef const double *regressors = NULL
        if y.shape[0]:
            regressors = read_inputs(X, y.shape[0], self.regressors)
        hwc_stream_keep(self.stream, &y[0], regressors, y.shape[0], least, age)

    def set_state(self, const double[::1] state not None):
        require(state.shape[0] == self.state_width)
        memcpy(self.news, &state[0], self.state_width * sizeof(double))

    def copy(self, double[::1] row, double[::1] state):
        """Fills in what is given as of one moment. Counts the points taken, and their gaps."""
        cdef hwc_news news
        require(row is None or row.shape[0] == self.width)
        require(state is None or state.shape[0] == self.state_width)
        with cython.critical_section(self.guard):
            if row is not None:
                hwc_stream_row(self.stream, &row[0])
            if state is not None:
                memcpy(&state[0], self.news, self.state_width * sizeof(double))
            news = self.news[0]
        return int(news.taken), int(news.gaps)

    def copy_kept(self, double[::1] y not None, double[:, ::1] X, double[::1] errors not None):
        """Counts the points taken, their gaps, and the points that it stored."""
        cdef double *regressors = <double *>read_inputs(X, self.kept, self.regressors)
        cdef hwc_news news
        cdef int64_t count
        require(y.shape[0] == self.kept > 0 and errors.shape[0] == HWC_KEPT_ERRORS)
        with cython.critical_section(self.guard):
            count = hwc_stream_kept(self.stream, &y[0], regressors, &errors[0])
            news = self.news[0]
        return int(news.taken), int(news.gaps), count

    def alarm_news(self):
        cdef hwc_news news
        with cython.critical_section(self.guard):
            news = self.news[0]
        if not news.alarm:
            return None
        return int(news.alarm), news.value, news.expected, news.lower, news.upper, news.score

    cdef bint takes_over(self, Feed old, int64_t taken) except -1:
        """For a fit to the points that `old` kept once it had taken so many."""
        require(self.kept == old.kept > 0 and self.regressors == old.regressors)
        self.guard = old.guard
        return hwc_stream_hand_over(old.stream, self.stream, <int64_t>old.news.taken - taken)

    cdef inline hwc_request request(self, double *tail, double *z) noexcept:
        cdef hwc_request request
        request.horizon = request.levels = request.series = request.floors = 1
        request.tail, request.z = tail, z
        request.regressors = request.mean = request.lower = request.upper = NULL
        request.paths, request.shocks = 0, NULL
        if self.shocks is not None:
            request.paths = self.shocks.shape[0]
            request.shocks = &self.shocks[0]
        return request


@cython.final
cdef class Feeds:
    """The feeds of a batch; None for a series without a fit. The caller keeps threads apart."""

    cdef hwc_batch batch
    cdef hwc_stream **streams
    cdef list feeds
    # Its rows hold forecasts, scores, alarms, and marks of those that are due.
    cdef double[:, ::1] news

    def __cinit__(self, list feeds not None, int64_t regressors, double[:, ::1] news not None):
        cdef int64_t row, count = len(feeds)
        require(news.shape[0] == 4 and news.shape[1] == count)
        self.feeds, self.news = [None] * count, news
        self.streams = <hwc_stream **>calloc(count + 1, sizeof(hwc_stream *))
        if self.streams == NULL:
            finish(HWC_NO_MEMORY)
        self.batch = hwc_batch(
            self.streams, count, regressors, &news[0, 0], &news[1, 0], &news[2, 0], &news[3, 0]
        )
        news[:2, :] = NAN
        news[2:, :] = 0
        for row in range(count):
            if feeds[row] is not None:
                self.place(row, feeds[row])

    def __dealloc__(self):
        free(self.streams)

    def __getitem__(self, int64_t row):
        require(0 <= row < self.batch.count)
        return self.feeds[row]

    cdef int place(self, int64_t row, Feed feed) except -1:
        require(feed.regressors == self.batch.regressors)
        self.streams[row] = feed.stream
        self.feeds[row] = feed
        self.batch.next[row] = feed.news.next
        self.batch.score[row] = feed.news.score
        self.batch.alarm[row] = feed.news.alarm
        return 0

    def check(self, const double[::1] y not None, const double[:, ::1] X):
        """The first row that would refuse its point, and its failed record; or None."""
        cdef const double *inputs = read_inputs(X, self.batch.count, self.batch.regressors)
        cdef double fault[HWC_FIELDS]
        cdef int64_t row
        require(y.shape[0] == self.batch.count)
        memset(fault, 0, sizeof(fault))
        with nogil:
            row = hwc_batch_check(&self.batch, &y[0], inputs, fault)
        return None if row < 0 else (row, listed_fault(fault))

    def update(self, const double[::1] y not None, const double[:, ::1] X):
        """For points that have passed the check."""
        cdef const double *inputs = read_inputs(X, self.batch.count, self.batch.regressors)
        require(y.shape[0] == self.batch.count)
        with nogil:
            hwc_batch_take(&self.batch, &y[0], inputs)

    def bounds(self, double tail, double z, const double[:, ::1] X, double[:, ::1] out not None):
        """Stores a row of lower bounds and one of upper ones; NaN where either is not finite."""
        cdef const double *inputs = read_inputs(X, self.batch.count, self.batch.regressors)
        cdef hwc_request request
        cdef hwc_bounds found
        cdef int64_t row
        require(out.shape[0] == 2 and out.shape[1] == self.batch.count)
        out[:, :] = NAN
        for row in range(self.batch.count):
            if self.streams[row] == NULL:
                continue
            request = (<Feed>self.feeds[row]).request(&tail, &z)
            if inputs != NULL:
                request.regressors = inputs + row * self.batch.regressors
            found = hwc_stream_bounds(self.streams[row], &request)
            if isfinite(found.lower) and isfinite(found.upper):
                out[0, row], out[1, row] = found.lower, found.upper

    def hand_over(self, int64_t row, Feed fresh not None, int64_t taken):
        require(0 <= row < self.batch.count and self.streams[row] != NULL)
        if fresh.takes_over(self.feeds[row], taken):
            self.place(row, fresh)
