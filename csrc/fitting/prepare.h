/* From a raw series to the optimiser's starting points, and from its result back. */
#ifndef HWC_PREPARE_H
#define HWC_PREPARE_H

#include "series/averages.h"
#include "smoothing/checks.h"
#include "smoothing/model.h"

/* The optimiser sees (z - center) / scale, z being the transformed series, and each regressor as
 * (x - shift) / spread. */
typedef struct {
    double center, scale;
    double *shift, *spread;
} units;

/* A series in the optimiser's units, from its first observation on, and what is known of it. */
typedef struct {
    int64_t length;
    double *y, *regressors;
    double *coefficients; /* first guesses */
    double *net;          /* y less the regressors' guessed part, and trimmed for a robust model */
    double *own_net;      /* room for that, where it is not y itself */
    double *adjusted;     /* that without its seasons */
    double *factors;
    double factor_estimates; /* how many free numbers the factors are worth */
    int ties;                /* as for `hwc_robust_noise` */
    int has_gaps;
    int doubts; /* the search is to allow for what they leave unknown */
    double typical, first_scale;
    line overall, early, opening; /* through all points, the first few, and the first */
    double *scratch;
} prepared;

/* prepare.c */
int hwc_prepare(const hwc_model *model, const double *y, const double *regressors, int64_t length,
                double *record, prepared *series, units *in);
/* Whether the gaps between observations are long or many enough to move the estimates. */
int hwc_has_telling_gaps(const double *y, int64_t length);
void hwc_to_units(const hwc_model *model, const units *in, double *parameters);
void hwc_from_units(const hwc_model *model, const units *in, double *parameters);

/* regressors.c */

/* What the states of some models can take up of a regressor, besides its mean. */
typedef struct {
    int line, seasons;
    int64_t period[HWC_MAX_SEASONS];
} span;
/* Of several models, those for which `length` points are too few do not count. */
span hwc_span_of(const hwc_model *models, int count, int64_t length);
/* Marks each column that `own` and the earlier columns explain where `y` is observed. `scratch`
 * needs `count` + 1 times the length. */
void hwc_find_aliases(const span *own, const double *y, const double *raw, int count,
                      int64_t length, double *aliased, double *scratch);
void hwc_prepare_regressors(const hwc_model *model, const double *raw, const double *left_out,
                            prepared *series, units *in);

/* decompose.c */
void hwc_decompose(const hwc_model *model, prepared *series, int64_t length);

/* schemes.c */
void hwc_apply_scheme(const hwc_model *model, prepared *series, double *parameters);
void hwc_set_line(const hwc_model *model, const prepared *series, line start, double *parameters);

/* starts.c */

/* Kinds of start. None has more than the ladder. */
enum { STANDARD, FALLBACK, GUARDED, LADDER };

/* The number of a rung is a sum of these, with the last up to three times. */
enum { SLOPE_MOVES = 1, SEASONS_MOVE = 2, QUICKER_LEVEL = 4, RUNGS = 4 * QUICKER_LEVEL };

/* The nearest rung without a weight of zero. */
static inline int lifted(int rung)
{
    return rung | SLOPE_MOVES | SEASONS_MOVE | (rung < QUICKER_LEVEL ? QUICKER_LEVEL : 0);
}

int hwc_count_starts(const hwc_model *model, int kind);
/* Returns whether the problem is guarded. A held state must be in `x` already. */
int hwc_set_start(const hwc_model *model, const prepared *series, int kind, int start, double *x,
                  double *lower, double *upper);

#endif
