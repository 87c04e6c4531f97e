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
    double *net;          /* y less the regressors' guessed part */
    double *adjusted;     /* that without its seasons */
    double *factors;
    int has_gaps;
    double typical;
    line overall, early;
    double *scratch;
} prepared;

/* prepare.c */
int hwc_prepare(const hwc_model *model, const double *y, const double *regressors, int64_t length,
                double *record, prepared *series, units *in);
void hwc_to_units(const hwc_model *model, const units *in, double *parameters);
void hwc_from_units(const hwc_model *model, const units *in, double *parameters);

/* decompose.c */
void hwc_decompose(const hwc_model *model, prepared *series, int64_t length);

/* schemes.c */
void hwc_apply_scheme(const hwc_model *model, prepared *series, double *parameters);
void hwc_set_line(const hwc_model *model, const prepared *series, line start, double *parameters);

/* starts.c */
enum { HWC_FALLBACK_STARTS = 3 };
int hwc_count_starts(const hwc_model *model);
void hwc_set_start(const hwc_model *model, const prepared *series, int start, double *x,
                   double *lower, double *upper);

#endif
