#include "series/drifting.h"
#include "series/order.h"

#define FIRST_RATE 0.03 /* This is the rate per lead before anything is known of the series. */
#define HUBER_BEND 3    /* Huber's loss bends at so many median errors. */
/* Errors that follow one another are less telling than independent ones. */
#define HELD_OUT_SAY 0.5

enum { FOLDS = 4, LEAST_BLOCK = 4, ROWS_AT_ONCE = 64 };

/* Arrays for each target have one after another. */
typedef struct {
    const drifting_problem *problem;
    int64_t width;
    int constant;             /* its column */
    double *errors;           /* of a few rows */
    double *sums;             /* a square for each fold, and then one for all */
    double points[FOLDS + 1]; /* the weight behind each */
    double *roots;            /* of the weight of each row's errors */
    double *left; /* what the rough estimate leaves of each target, later of its errors */
    double *scores, *doubts, *coefficients;
    rate_trial trial;
    relevance_problem relevance;
} workspace;

static double *sums_of(const workspace *w, int fold)
{
    return w->sums + fold * w->width * w->width;
}

/* Errors that linger, or that are large where a term is, tell less about it. The squares of its
 * products with what is left, summed over blocks, show both. */
static void add_scores(const workspace *w, int64_t t, const double *errors)
{
    const drifting_problem *p = w->problem;
    const int64_t block = larger(2 * p->against.lead, LEAST_BLOCK);
    const int ends_block = (t + 1) % block == 0 || t + 1 == p->on.length;
    for (int target = 0; target < p->on.count; target++) {
        double *restrict scores = w->scores + target * w->width;
        double *restrict doubts = w->doubts + target * w->width;
        hwc_kernels()->add_multiple(scores, w->left[target * p->on.length + t], errors, w->width);
        if (!ends_block) continue;
        for (int j = 0; j < p->count; j++) doubts[j] += scores[j] * scores[j];
        fill(scores, 0, w->width);
    }
}

/* Adds the products of the errors of the smoother's next rows, from `first` to `end`. */
static void add_rows(const workspace *w, column_smoother *s, int64_t first, int64_t end,
                     int is_rough, double *sums)
{
    const drifting_problem *p = w->problem;
    for (int64_t t = first, count = 0; t < end; t++) {
        double *errors = w->errors + count * w->width;
        const double precision =
            hwc_next_errors(s, p->rows + t * w->width, isnan(p->on.z[0][t]), errors);
        errors[w->constant] = precision > 0;
        if (!is_rough) {
            s->kernels->add_multiple(errors, w->roots[t] - 1, errors, w->width);
            add_scores(w, t, errors);
        }
        count += precision > 0; /* A row of zeros would add nothing. */
        if (count < ROWS_AT_ONCE && t + 1 < end) continue;
        s->kernels->add_products(sums, w->errors, count, w->width);
        count = 0;
    }
}

/* A steady drift is no error, so each column counts from its mean in `all`, which may be `sums`. */
static void centre(const workspace *w, const double *all, double *sums)
{
    const int64_t width = w->width, last = w->constant;
    const double weight = sums[last * (width + 1)], whole = fmax(all[last * (width + 1)], 1e-300);
    double *restrict means = w->errors, *restrict totals = means + width;
    for (int64_t i = 0; i < last; i++) {
        means[i] = all[i * width + last] / whole;
        totals[i] = sums[i * width + last];
    }
    for (int64_t i = 0; i < last; i++)
        for (int64_t j = i; j < last; j++)
            sums[i * width + j] -=
                means[i] * (totals[j] - weight * means[j]) + means[j] * totals[i];
}

/* A rough estimate shows the series without its effects, and so which smoother suits. */
static int choose_smoother(workspace *w, smoother *chosen)
{
    const drifting_problem *p = w->problem;
    const int64_t length = p->on.length, lead = p->against.lead;
    const smoother first = {hwc_sure_period(p->against, length), lead, FIRST_RATE / (double)lead};
    column_smoother s;
    if (hwc_open_columns(&s, first, w->width)) return HWC_NO_MEMORY;
    fill(w->sums, 0, w->width * w->width);
    add_rows(w, &s, 0, length, 1, w->sums);
    free(s.memory);
    centre(w, w->sums, w->sums);

    targets left = p->on;
    hwc_fit_roughly(&w->relevance, w->sums, w->coefficients);
    for (int target = 0; target < left.count; target++) left.z[target] = w->left + target * length;
    for (int64_t t = 0; t < length; t++) {
        for (int target = 0; target < left.count; target++) {
            const double *coefficients = w->coefficients + target * w->width;
            const double effect = quick_dot(p->rows + t * w->width, coefficients, p->count);
            w->left[target * length + t] = p->on.z[target][t] - effect;
        }
    }
    return hwc_choose_smoother(p->against, left, chosen, &w->trial);
}

/* A row has the least of Huber's weights on any scale. They give way in a sparse series, where
 * every sale would be an outlier. Returns how many errors there are. */
static int64_t weigh_rows(const workspace *w)
{
    const drifting_problem *p = w->problem;
    const int64_t length = p->on.length;
    const double *precision = w->trial.precision;
    int64_t count = 0;
    fill(w->roots, 1, length);
    for (int target = 0; target < p->on.count; target++) {
        const double *errors = w->trial.errors + target * RATES + w->trial.best;
        double *left = w->left + target * length;
        count = 0;
        for (int64_t t = 0; t < length; t++)
            if (precision[t]) left[count++] = fabs(errors[t * p->on.count * RATES]);
        const double median = count ? hwc_select(left, count, count / 2) : 0;
        const double bend = HUBER_BEND * median / (p->sales * p->sales);
        for (int64_t t = 0; t < length; t++) {
            left[t] = errors[t * p->on.count * RATES];
            if (bend > 0 && fabs(left[t]) * w->roots[t] > bend) w->roots[t] = bend / fabs(left[t]);
        }
    }
    for (int64_t t = 0; t < length; t++) {
        w->roots[t] = sqrt(w->roots[t] * precision[t] * p->on.weights[t]);
        for (int target = 0; target < p->on.count; target++)
            w->left[target * length + t] *= w->roots[t];
    }
    return count;
}

/* Each fold is a stretch with an equal share of the errors. */
static int sum_up(workspace *w, smoother with, int64_t errors)
{
    const int64_t size = w->width * w->width, length = w->problem->on.length;
    double *all = sums_of(w, FOLDS);
    column_smoother s;
    if (hwc_open_columns(&s, with, w->width)) return HWC_NO_MEMORY;
    fill(w->sums, 0, (FOLDS + 1) * size);
    fill(w->scores, 0, MOST_TARGETS * w->width);
    fill(w->doubts, 0, MOST_TARGETS * w->width);
    int64_t end = 0, seen = 0;
    for (int fold = 0; fold < FOLDS; fold++) {
        const int64_t first = end,
                      enough = fold + 1 < FOLDS ? errors * (fold + 1) / FOLDS : INT64_MAX;
        for (; end < length && seen < enough; end++) {
            if (!w->trial.precision[end]) continue;
            seen++;
            w->points[fold] += w->problem->on.weights[end];
        }
        add_rows(w, &s, first, end, 0, sums_of(w, fold));
        s.kernels->add_multiple(all, 1, sums_of(w, fold), size);
        w->points[FOLDS] += w->points[fold];
    }
    free(s.memory);
    for (int fold = 0; fold <= FOLDS; fold++) centre(w, all, sums_of(w, fold));
    return HWC_DONE;
}

/* Sets the squared scores against those of independent errors, and returns the mean ratio. */
static double finish_doubts(const workspace *w, int target)
{
    const drifting_problem *p = w->problem;
    const double *left = w->left + target * p->on.length;
    const double variance = quick_dot(left, left, p->on.length) / w->points[FOLDS];
    double *doubts = w->doubts + target * w->width, sum = 0;
    for (int j = 0; j < p->count; j++) {
        const double expected = variance * sums_of(w, FOLDS)[j * (w->width + 1)];
        doubts[j] = expected > 0 ? clamp(doubts[j] / expected, 1, w->points[FOLDS]) : 1;
        sum += doubts[j];
    }
    return sum / p->count;
}

/* Stores the logarithm of the squared errors of the folds as those before them forecast them, over
 * the squared errors without effects. The more folds an estimate had, the more it is like the whole
 * one, and the more it counts. */
static void hold_out(const workspace *w, const relevance *found, double *losses)
{
    const drifting_problem *p = w->problem;
    const int64_t size = w->width * w->width;
    double *before = sums_of(w, FOLDS), points = 0;
    fill(before, 0, size);
    fill(losses, 0, p->on.count);
    for (int fold = 1; fold < FOLDS; fold++) {
        hwc_kernels()->add_multiple(before, 1, sums_of(w, fold - 1), size);
        points += w->points[fold - 1];
        relevance unused[MOST_TARGETS];
        hwc_fit_relevant(&w->relevance, before, points, found, w->coefficients, unused);
        for (int i = 0; i < p->on.count; i++) {
            const double *sums = sums_of(w, fold), *own = w->coefficients + i * w->width;
            const double with = hwc_squares_left(&w->relevance, sums, i, own);
            const double without = sums[(p->count + i) * (w->width + 1)];
            if (without > 0) losses[i] += fold * log(fmax(with / without, 1e-14));
        }
    }
    for (int i = 0; i < p->on.count; i++) losses[i] /= FOLDS * (FOLDS - 1) / 2;
}

static int regress(workspace *w, double *coefficients, double *freedom, hwc_cancel cancel)
{
    const drifting_problem *p = w->problem;
    smoother chosen;
    if (choose_smoother(w, &chosen)) return HWC_NO_MEMORY;
    if (is_cancelled(cancel)) return HWC_CANCELLED;
    const int64_t errors = weigh_rows(w);
    if (errors < FOLDS) return HWC_DONE;
    if (sum_up(w, chosen, errors)) return HWC_NO_MEMORY;

    relevance found[MOST_TARGETS];
    double doubt[MOST_TARGETS], any = 0;
    for (int i = 0; i < p->on.count; i++) doubt[i] = finish_doubts(w, i);
    hwc_fit_relevant(&w->relevance, sums_of(w, FOLDS), w->points[FOLDS], NULL, w->coefficients,
                     found);
    for (int i = 0; i < p->on.count; i++) {
        copy(coefficients + i * p->count, w->coefficients + i * w->width, p->count);
        any += found[i].freedom;
    }
    if (is_cancelled(cancel)) return HWC_CANCELLED;
    if (!any) return HWC_DONE;
    /* Without effects the series may do better with another smoother. */
    double handicap[MOST_TARGETS], held_out[MOST_TARGETS];
    if (hwc_measure_handicaps(p->against, p->on, chosen, &w->trial, handicap)) return HWC_NO_MEMORY;
    hold_out(w, found, held_out);
    for (int i = 0; i < p->on.count; i++) {
        double share = 0;
        if (found[i].freedom) {
            /* What happened once cannot be held out, so the estimate's own evidence has a small
             * say. */
            const double own_odds = log(fmax(found[i].evidence, 1e-300) / doubt[i]) - p->hurdle;
            const double loss = held_out[i] + 2 * log(handicap[i]);
            const double tried = (w->points[FOLDS] - w->points[0]) / doubt[i];
            share = share_for(own_odds - HELD_OUT_SAY * 0.5 * tried * loss);
        }
        for (int j = i * p->count; j < (i + 1) * p->count; j++) coefficients[j] *= share;
        freedom[i] = share * found[i].freedom;
    }
    return HWC_DONE;
}

int hwc_regress_drifting(const drifting_problem *p, double *coefficients, double *freedom,
                         hwc_cancel cancel)
{
    const int64_t width = drifting_width(p->count), length = p->on.length;
    const int64_t short_rows = ROWS_AT_ONCE + (FOLDS + 1) * width + 3 * MOST_TARGETS;
    const int64_t long_rows = 2 + p->on.count * (RATES + 1);
    double *memory =
        allocate(ROW_PADDING + short_rows * width + long_rows * length + relevance_room(width));
    kept_term *kept = calloc((size_t)p->count, sizeof *kept);
    int outcome = memory && kept ? HWC_DONE : HWC_NO_MEMORY;
    fill(coefficients, 0, p->on.count * p->count);
    fill(freedom, 0, p->on.count);
    if (outcome == HWC_DONE) {
        workspace w = {p, width, p->count + p->on.count, .errors = aligned(memory)};
        w.sums = w.errors + ROWS_AT_ONCE * width;
        w.scores = sums_of(&w, FOLDS + 1);
        w.doubts = w.scores + MOST_TARGETS * width;
        w.coefficients = w.doubts + MOST_TARGETS * width;
        w.trial.errors = w.coefficients + MOST_TARGETS * width;
        w.trial.precision = w.trial.errors + p->on.count * RATES * length;
        w.roots = w.trial.precision + length;
        w.left = w.roots + length;
        w.relevance = (relevance_problem){p->terms,
                                          p->count,
                                          p->are_distinct,
                                          p->on.count,
                                          width,
                                          w.doubts,
                                          kept,
                                          .room = w.left + p->on.count * length};
        for (int64_t t = 0; t < length; t++)
            for (int i = 0; i < p->on.count; i++) p->rows[t * width + p->count + i] = p->on.z[i][t];
        outcome = regress(&w, coefficients, freedom, cancel);
    }
    free(memory);
    free(kept);
    return outcome;
}
