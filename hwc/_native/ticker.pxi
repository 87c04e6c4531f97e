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
        HWC_HAS_GIL, METH_O, METH_FASTCALL, METH_KEYWORDS, T_OBJECT_EX, READONLY
    ctypedef struct PyTypeObject
    ctypedef object (*PyCFunction)(object, object)
    ctypedef struct PyMethodDef:
        const char *ml_name
        PyCFunction ml_meth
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

# This keeps the tail and the normal quantile of each level that was asked for lately.
cdef dict known_levels = {}
cdef Py_ssize_t MOST_LEVELS = 64


@cython.binding(False)
cdef class Ticker:
    """The hot path of one series' stream. A subclass has the rest."""

    cdef Feed feed
    # These two stay when another feed takes over.
    cdef object guard
    cdef int64_t regressors
    cdef PyObject *forecast  # This is `next` as a float.
    cdef double fault[HWC_FIELDS]

    def _open(self, Feed feed not None):
        require(self.feed is None)
        self.guard, self.regressors = feed.guard, feed.regressors
        self.feed = feed
        self.keep_forecast()

    def __dealloc__(self):
        Py_XDECREF(self.forecast)

    @cython.final
    cdef inline bint is_plain(self) noexcept:
        return self.feed is not None and not self.regressors

    @cython.final
    cdef inline int keep_forecast(self) except -1:
        cdef PyObject *old = self.forecast
        self.forecast = new_float(self.feed.news.next)
        Py_XDECREF(old)
        return 0

    @cython.final
    cdef inline object take(self, double y, const double *regressors):
        cdef double score
        cdef int outcome
        with cython.critical_section(self.guard):
            outcome = hwc_stream_take(self.feed.stream, y, regressors, self.fault)
            if outcome == HWC_REFUSED:
                fault = listed_fault(self.fault)
            score = self.feed.news.score
            self.keep_forecast()
        if outcome == HWC_REFUSED:
            raise self._refusal(fault)
        if outcome == HWC_DUE:
            self._estimate_again()
        return score

    @property
    def _feed(self):
        require(self.feed is not None)
        with cython.critical_section(self.guard):
            return self.feed

    def _take(self, double y, const double[:, ::1] X):
        require(self.feed is not None)
        return self.take(y, read_inputs(X, 1, self.regressors))

    def _skip(self, const double[:, ::1] X):
        """For a time at which no point is to come."""
        cdef const double *regressors = read_inputs(X, 1, self.regressors)
        require(self.feed is not None)
        with cython.critical_section(self.guard):
            hwc_stream_skip(self.feed.stream, regressors)
            self.keep_forecast()

    def _pass(self):
        """For a point that is left out."""
        require(self.feed is not None)
        with cython.critical_section(self.guard):
            self.feed.news.alarm = 0
            self.feed.news.score = NAN

    def _hand_over(self, Feed fresh not None, int64_t taken):
        require(self.feed is not None)
        with cython.critical_section(self.guard):
            # Freeing it may run Python code, which has to wait until the new one is in place.
            old = self.feed
            if fresh.takes_over(old, taken):
                self.feed = fresh
                self.keep_forecast()

    @cython.final
    cdef inline tuple quantiles_of(self, level):
        cdef bint is_number = type(level) is int or type(level) is float
        found = known_levels.get(level) if is_number else None
        if found is None:
            found = self._quantiles(level)
            if len(known_levels) >= MOST_LEVELS:
                known_levels.clear()
            known_levels[float(level)] = found
        return <tuple?>found

    @cython.final
    cdef inline tuple bounds(self, level, const double *regressors):
        cdef double tail, z
        cdef hwc_request request
        cdef hwc_bounds found
        tail, z = self.quantiles_of(level)
        with cython.critical_section(self.guard):
            request = self.feed.request(&tail, &z)
            request.regressors = regressors
            found = hwc_stream_bounds(self.feed.stream, &request)
        if not (isfinite(found.lower) and isfinite(found.upper)):
            raise self._not_finite()
        return found.lower, found.upper

    def _bounds(self, level, const double[:, ::1] X):
        require(self.feed is not None)
        return self.bounds(level, read_inputs(X, 1, self.regressors))

    @cython.final
    cdef inline hwc_news latest(self) except *:
        require(self.feed is not None)
        with cython.critical_section(self.guard):
            return self.feed.news[0]

    @property
    def next(self):
        """The forecast of the next point."""
        cdef double mean = self.latest().next
        if not isfinite(mean):
            raise self._without_next()
        return mean

    @property
    def score(self):
        """The score of the last point, as `update` returned it."""
        return self.latest().score

    @property
    def alarm(self):
        """Whether the last point began an incident."""
        return self.latest().alarm != 0


cdef object usual_level = 95


cdef object bound(object self, PyObject **arguments, Py_ssize_t count, PyObject *names):
    """At most a level, given by its place, needs no Python."""
    cdef Py_ssize_t i
    if count <= 1 and names == NULL and (<Ticker>self).is_plain():
        return (<Ticker>self).bounds(<object>arguments[0] if count else usual_level, NULL)
    keywords = () if names == NULL else <tuple>names
    given = [<object>arguments[i] for i in range(count + len(keywords))]
    return self._checked_interval(*given[:count], **dict(zip(keywords, given[count:])))


cdef object tick(object self, object y):
    require((<Ticker>self).is_plain())
    if type(y) is float or isinstance(y, float) or (type(y) is int and y.bit_length() < 64):
        return (<Ticker>self).take(y, NULL)
    return (<Ticker>self).take(self._number(y), NULL)


cdef PyMethodDef update_method = PyMethodDef("update", tick, METH_O, NULL)
cdef PyMethodDef interval_method = PyMethodDef(
    "interval", <PyCFunction><void *>bound, METH_FASTCALL | METH_KEYWORDS, NULL
)
cdef PyMemberDef next_member = PyMemberDef(
    "next", T_OBJECT_EX, 0, READONLY, "The forecast of the next point."
)
cdef list docstrings = []  # A method only points at its docstring, so this list keeps them alive.


cdef int put_in_place(kind, PyMethodDef *method, str signature) except -1:
    name = method.ml_name.decode("ascii")
    docstring = f"{name}{signature}\n--\n\n{getattr(kind, name).__doc__ or ''}".encode()
    docstrings.append(docstring)
    method.ml_doc = docstring
    setattr(kind, name, PyDescr_NewMethod(<PyTypeObject *>kind, method))
    return 0


def with_hot_path(kind):
    """Replaces a subclass's `update` and `interval` by fast ones, and makes `next` a plain slot.

    The interpreter has shortcuts for these, but only where they belong to an object's own class.
    """
    cdef Ticker sample = Ticker()
    require(issubclass(kind, Ticker))
    put_in_place(kind, &update_method, "($self, y, /)")
    put_in_place(kind, &interval_method, "($self, /, level=95, X=None)")
    if HWC_HAS_GIL:
        next_member.offset = <char *>&sample.forecast - <char *><PyObject *>sample
        kind.next = PyDescr_NewMember(<PyTypeObject *>kind, &next_member)
    return kind
