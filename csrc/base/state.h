/* State that C knows as a struct of doubles, and Python and files as named fields.
 *
 * A list such as `#define POINT(ONE, MANY) ONE(time) MANY(place, 3)` is the only statement of a
 * layout: MEMBERS_OF makes the struct's members from it, and FIELDS_OF their names and widths. */
#ifndef HWC_STATE_H
#define HWC_STATE_H

#include "base/common.h"

#define ONE_MEMBER(name) double name;
#define MANY_MEMBERS(name, count) double name[count];
#define MEMBERS_OF(LIST) LIST(ONE_MEMBER, MANY_MEMBERS)

#define ONE_FIELD(name) {#name, 1},
#define MANY_FIELDS(name, count) {#name, count},
#define FIELDS_OF(LIST) LIST(ONE_FIELD, MANY_FIELDS)

#define WIDTH_OF(type) ((int64_t)(sizeof(type) / sizeof(double)))

/* Returns how many fields it copied. */
static inline int list_fields(hwc_field *to, const hwc_field *from, size_t bytes)
{
    memcpy(to, from, bytes);
    return (int)(bytes / sizeof *from);
}

#endif
