#include "search/backend.h"

#ifdef HWC_HAS_NEON
#define LANES 2
#define SOLVE hwc_solve_neon
#include "search/lanes.h"
#endif
