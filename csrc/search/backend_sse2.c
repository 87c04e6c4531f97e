#include "search/backend.h"

#ifdef HWC_HAS_SSE2
#define LANES 2
#define SOLVE hwc_solve_sse2
#include "search/lanes.h"
#endif
