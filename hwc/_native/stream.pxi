from cpython.ref cimport PyObject, Py_XDECREF

cdef extern from "structmember.h":
    """
    #ifdef Py_GIL_DISABLED
    #define HWC_HAS_GIL 0
    #else
    #define HWC_HAS_GIL 1
    #endif
    """
    enum:
        HWC_HAS_GIL, METH_O, T_OBJECT_EX, READONLY
    ctypedef struct PyTypeObject
    ctypedef struct PyMethodDef:
        const char *ml_name
        object (*ml_meth)(object, object)
        int ml_flags
        const char *ml_doc
    ctypedef struct PyMemberDef:
        const char *name
        int type
        Py_ssize_t offset
        int flags
        const char *doc
    object PyDescr_NewMethod(PyTypeObject *, PyMethodDef *)
    object PyDescr_NewMember(PyTypeObject *, PyMemberDef *)
    PyObject *new_float "PyFloat_FromDouble"(double) except NULL

WATCH_WIDTH = HWC_WATCH
# Where each field of a watch begins, in order.
WATCH_FIELDS = {
    "next": HWC_NEXT,
    "alarm": HWC_ALARM,
    "gaps": HWC_GAPS,
    "calm": HWC_CALM,
    "noise": HWC_NOISE,
    "watched": HWC_WATCHED,
    "block": HWC_BLOCK,
    "averages": HWC_AVERAGES,
    "peaks": HWC_PEAKS,
    "recent": HWC_RECENT,
    "highest": HWC_HIGHEST,
    "lowest": HWC_LOWEST,
}


def open_watch(double[::1] watch not None, double variance, const double[::1] y not None,
               const double[::1] errors not None):
    require(watch.shape[0] == HWC_WATCH and y.shape[0] == errors.shape[0])
    with nogil:
        hwc_open_watch(&watch[0], variance, &y[0], &errors[0], y.shape[0])


cdef class Feed:
    """Rows that take a point at a time, in place. The caller keeps threads apart."""

    cdef hwc_stream stream
    cdef object description
    cdef double[:, ::1] table, watches
    cdef int64_t regressors
    cdef double fault[HWC_FIELDS]

    def __cinit__(self, description, double[:, ::1] table not None,
                  double[:, ::1] watches not None, double sensitivity):
        if isinstance(description, Pool):
            self.stream.pool = &(<Pool>description).pool
            self.regressors = self.stream.pool.models.regressors
        else:
            self.stream.blend = &(<Blend?>description).blend
            self.regressors = self.stream.blend.regressors
        require(table.shape[1] == description.width and watches.shape[1] == HWC_WATCH)
        require(table.shape[0] == watches.shape[0])
        self.description, self.table, self.watches = description, table, watches
        self.stream.table, self.stream.watches = &table[0, 0], &watches[0, 0]
        self.stream.count, self.stream.sensitivity = table.shape[0], sensitivity
        self.stream.room = <double *>calloc(hwc_stream_room(&self.stream) + 1, sizeof(double))
        if self.stream.room == NULL:
            raise MemoryError
        hwc_stream_look_ahead(&self.stream)

    def __dealloc__(self):
        free(self.stream.room)

    cdef const double *inputs(self, const double[:, ::1] X) except? NULL:
        if not self.regressors:
            return NULL
        require(X is not None and X.shape[0] == self.stream.count and X.shape[1] == self.regressors)
        return &X[0, 0]

    cdef list last_fault(self):
        return [self.fault[i] for i in range(HWC_FIELDS)]

    def check(self, const double[::1] y not None, const double[:, ::1] X):
        """The first row that would refuse its point, and its failed record; or None."""
        cdef const double *regressors = self.inputs(X)
        cdef int64_t row
        require(y.shape[0] == self.stream.count)
        with nogil:
            row = hwc_stream_check(&self.stream, &y[0], regressors, self.fault)
        return None if row < 0 else (row, self.last_fault())

    def update(self, const double[::1] y not None, const double[:, ::1] X,
               double[::1] scores not None):
        """For points that have passed the check."""
        cdef const double *regressors = self.inputs(X)
        require(y.shape[0] == scores.shape[0] == self.stream.count)
        with nogil:
            hwc_stream_update(&self.stream, &y[0], regressors, &scores[0], self.fault)


@cython.binding(False)
cdef class Ticker:
    """The hot path of one series' stream. A subclass has the rest.

    No Python code runs while the row changes, so the GIL, or else the critical section, keeps
    threads apart.
    """

    cdef Feed feed
    cdef int64_t count
    cdef PyObject *forecast  # `next` as a float

    def _open(self, Feed feed not None, int64_t count):
        require(feed.stream.count == 1 and self.feed is None)
        self.feed, self.count = feed, count
        self.keep_forecast()

    def __dealloc__(self):
        Py_XDECREF(self.forecast)

    @cython.final
    cdef inline int keep_forecast(self) except -1:
        cdef PyObject *old = self.forecast
        self.forecast = new_float(self.feed.stream.watches[<int>HWC_NEXT])
        Py_XDECREF(old)
        return 0

    @cython.final
    cdef inline object take(self, double y, const double *regressors):
        cdef double score
        with cython.critical_section(self):
            if hwc_stream_update(&self.feed.stream, &y, regressors, &score, self.feed.fault) < 0:
                self.count += 1
                self.keep_forecast()
                return score
            fault = self.feed.last_fault()
        raise self._refusal(fault)

    def _take(self, double y, const double[:, ::1] X):
        require(self.feed is not None)
        return self.take(y, self.feed.inputs(X))

    def _pass(self):
        """For a point that is left out."""
        require(self.feed is not None)
        with cython.critical_section(self):
            self.feed.stream.watches[<int>HWC_ALARM] = 0

    def _copy(self, double[:, ::1] table not None, double[:, ::1] watches not None):
        """Fills in the row and the watch as of one moment, and returns the points taken in."""
        cdef int64_t i
        require(self.feed is not None and table.shape[0] == watches.shape[0] == 1)
        require(table.shape[1] == self.feed.table.shape[1] and watches.shape[1] == HWC_WATCH)
        with cython.critical_section(self):
            for i in range(table.shape[1]):
                table[0, i] = self.feed.stream.table[i]
            for i in range(HWC_WATCH):
                watches[0, i] = self.feed.stream.watches[i]
            i = self.count
        return i

    @cython.final
    cdef inline double watched(self, int field) except? -1:
        require(self.feed is not None)
        with cython.critical_section(self):
            return self.feed.stream.watches[field]

    @property
    def next(self):
        """The forecast of the next point."""
        cdef double mean = self.watched(HWC_NEXT)
        if not isfinite(mean):
            raise self._without_next()
        return mean

    @property
    def alarm(self):
        """Whether the last point began an incident."""
        return self.watched(HWC_ALARM) != 0


cdef object tick(object self, object y):
    if (<Ticker>self).feed is None or (<Ticker>self).feed.regressors:
        require(False)
    if type(y) is float or isinstance(y, float) or (type(y) is int and y.bit_length() < 64):
        return (<Ticker>self).take(y, NULL)
    return (<Ticker>self).take(self._number(y), NULL)


cdef PyMethodDef update_method = PyMethodDef("update", tick, METH_O, NULL)
cdef PyMemberDef next_member = PyMemberDef(
    "next", T_OBJECT_EX, 0, READONLY, "The forecast of the next point."
)
cdef list docstrings = []  # a method only points at its own


def with_hot_path(kind):
    """Replaces a subclass's `update` by the fast one, and makes `next` a plain slot.

    The interpreter has shortcuts for both, but only where they belong to an object's own class.
    """
    cdef Ticker sample = Ticker()
    require(issubclass(kind, Ticker))
    docstring = f"update($self, y, /)\n--\n\n{kind.update.__doc__ or ''}".encode()
    docstrings.append(docstring)
    update_method.ml_doc = docstring
    kind.update = PyDescr_NewMethod(<PyTypeObject *>kind, &update_method)
    if HWC_HAS_GIL:
        next_member.offset = <char *>&sample.forecast - <char *><PyObject *>sample
        kind.next = PyDescr_NewMember(<PyTypeObject *>kind, &next_member)
    return kind
