/* Scratch space that a caller may lend, so that a call need not allocate. */
#ifndef HWC_ROOM_H
#define HWC_ROOM_H

#include "base/common.h"

/* Passed by value: what a function borrows is free again when it returns. Zero is no room. */
typedef struct {
    double *next;
    int64_t left;
} room;

static inline double *borrow(room *lent, int64_t count)
{
    if (!lent->next) return allocate(count);
    if (count < 0 || count > lent->left) return NULL;
    lent->left -= count;
    return (lent->next += count) - count;
}

static inline void give_back(room lent, double *memory)
{
    if (!lent.next) free(memory);
}

#endif
