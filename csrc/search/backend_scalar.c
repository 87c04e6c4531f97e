/* One lane of plain C, for any compiler. */
#define LANES 1
#define SOLVE hwc_solve_scalar
#include "search/lanes.h"
