/* Why a series failed. */
#ifndef HWC_FAULT_H
#define HWC_FAULT_H

#include "base/common.h"

/* A status uses the details that apply to it. */
typedef struct {
    int status;
    int64_t position, count, column, needed, found;
} failure;

/* Marks a record as failed and returns the status. */
static inline int fail(double *record, failure why)
{
    record[HWC_STATUS] = why.status;
    record[HWC_FAULT_POSITION] = (double)why.position;
    record[HWC_FAULT_COUNT] = (double)why.count;
    record[HWC_FAULT_COLUMN] = (double)why.column;
    record[HWC_POINTS_NEEDED] = (double)why.needed;
    record[HWC_POINTS_FOUND] = (double)why.found;
    return why.status;
}

/* Every kind of record starts with these. */
enum { FAULT_FIELDS = HWC_POINTS_FOUND + 1 };

#define FAIL(record, ...) fail(record, (failure){.status = __VA_ARGS__})

static inline int is_ok(const double *record) { return record[HWC_STATUS] == HWC_OK; }

#endif
