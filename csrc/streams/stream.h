/* The parts of a stream. */
#ifndef HWC_STREAM_H
#define HWC_STREAM_H

#include "streams/course.h"
#include "streams/upkeep.h"
#include "streams/watch.h"

struct hwc_stream {
    hwc_news *news; /* the states of the watch and of the upkeep follow */
    int is_format2;
    watch judge;
    upkeep care; /* its size is 0 if it is never estimated again */
    course rows;
};

#endif
