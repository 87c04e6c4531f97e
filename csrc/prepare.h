/* From a raw series to the optimiser's starting points, and from its result back. */
#ifndef HWC_PREPARE_H
#define HWC_PREPARE_H

#include "model.h"

typedef struct {
    int64_t length, observed;
    int64_t first; /* position of the first observation */
    int64_t zeros, negatives;
    double low, high;
    int set_aside; /* `first` and `observed` leave out a wild first observation */
} survey;

/* The optimiser sees (z - center) / scale, z being the transformed series, and each regressor as
 * (x - shift) / spread. */
typedef struct {
    double center, scale;
    double *shift, *spread;
} units;

typedef struct {
    double level, slope; /* the level belongs to the point before the first */
    double mean;         /* of the points behind it */
} line;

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

/* checks.c: each returns a status, and notes a failure in `record`. */
int hwc_survey(const double *y, const double *regressors, int count, int64_t length, survey *found,
               double *record);
int hwc_check_domain(const hwc_model *model, const double *y, const survey *found, double *record);
int hwc_check_length(const hwc_model *model, const double *y, const survey *found, double *record);
void hwc_set_aside_wild_start(const hwc_pool *pool, const double *y, survey *found);
int64_t hwc_points_used_up(const hwc_model *model);
int64_t hwc_count_estimates(const hwc_model *model);

/* prepare.c */
int hwc_prepare(const hwc_model *model, const double *y, const double *regressors, int64_t length,
                double *record, prepared *series, units *in);
void hwc_to_units(const hwc_model *model, const units *in, double *parameters);
void hwc_from_units(const hwc_model *model, const units *in, double *parameters);

/* decompose.c */
void hwc_decompose(const hwc_model *model, prepared *series, int64_t length);
void hwc_moving_average(const double *y, int64_t length, int64_t period, double *average);
void hwc_bridge_gaps(const double *y, int64_t length, double *bridged);
line hwc_fit_line(const double *y, int64_t length, int64_t most);

/* schemes.c */
void hwc_apply_scheme(const hwc_model *model, prepared *series, double *parameters);
void hwc_set_line(const hwc_model *model, const prepared *series, line start, double *parameters);

/* starts.c */
enum { HWC_FALLBACK_STARTS = 3 };
int hwc_count_starts(const hwc_model *model);
void hwc_set_start(const hwc_model *model, const prepared *series, int start, double *x,
                   double *lower, double *upper);

#endif
