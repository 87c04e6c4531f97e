/* One regression on the forms of all inputs, for each link. */
#include "effects/estimate.h"
#include "fitting/prepare.h"

#define MOST_POINTS 9000 /* This is about a year of hours. */
/* An error counts for half after so many days of shorter steps, or else observations. */
#define HALF_LIFE_IN_DAYS 120
#define HALF_LIFE 700
/* Every input has its slope. Further kinds of form are tried as far as these allow. */
#define POINTS_A_TERM 6
#define MOST_TERMS 128
#define INPUTS_HURDLE 1.5

/* The kinds in the order in which they are tried. An average wanders as a level does, and is the
 * likeliest to fit one by chance. */
static const struct {
    int kind;
    double hurdle;
} ranked[FORM_KINDS] = {{STRAIGHT, 2}, {QUICK_AVERAGE, 6}, {SLOW_AVERAGE, 6}, {BENDS, 4},
                        {BY_PLACE, 4}, {BY_WEEKDAY, 4},    {SLOW_BENDS, 4}};

/* The latest points of a problem, and the terms of their regression. */
typedef struct {
    const series_effects *effects;
    const effects_problem *problem;
    const effect *known;
    int64_t skipped, length, observed;
    int *term_of; /* for each form of each input, or -1 */
    term *terms;
    int count;
    double *rows, *weights, *coefficients, *is_expected, *targets;
} design;

static input_reader reader_of(const design *d, int j)
{
    const stretch all = d->problem->times;
    const int columns = d->effects->plan->regressors;
    const double *x = columns ? all.regressors + d->skipped * columns : NULL;
    return (input_reader){d->effects, {all.first + d->skipped, d->length, x}, j, 0, 0, 0};
}

static void describe_input(const design *d, int j, double *values)
{
    input_reader reader = reader_of(d, j);
    int64_t known = 0;
    for (int64_t i = 0; i < d->length; i++) {
        const double x = read_input(&reader, i);
        if (isnan(d->problem->points[ADDED][d->skipped + i])) continue;
        if (isnan(x)) d->effects->inputs[j].holes++;
        else values[known++] = x;
    }
    hwc_describe_input(values, known, d->effects->inputs + j);
}

/* A column that a line, the season and the earlier columns make up has no effect of its own. */
static int drop_aliases(const design *d)
{
    const effects_plan *plan = d->effects->plan;
    const int columns = plan->regressors;
    double *filled = allocate((2 * columns + 2) * d->length + columns);
    if (!filled) return HWC_NO_MEMORY;
    double *is_alias = filled + columns * d->length;
    const double *x = reader_of(d, 0).times.regressors;
    for (int64_t i = 0; i < d->length; i++)
        for (int j = 0; j < columns; j++, x++)
            filled[i * columns + j] = isnan(*x) ? d->effects->inputs[j].usual : *x;
    const int64_t period = hwc_sure_period(baseline_of(plan), d->length);
    const span covered = {.line = 1, .seasons = period > 1, .period = {period}};
    hwc_find_aliases(&covered, d->problem->points[ADDED] + d->skipped, filled, columns, d->length,
                     is_alias, is_alias + columns);
    for (int j = 0; j < columns; j++)
        if (is_alias[j]) d->effects->inputs[j].spread = 0;
    free(filled);
    return HWC_DONE;
}

static int count_forms(const design *d, int j, int kind, int of_flags)
{
    const input_state *input = d->effects->inputs + j;
    return input->is_flag == of_flags ? hwc_count_forms(&d->effects->plan->forms, input, kind) : 0;
}

/* Those of one kind for all flags, or for all other inputs, if there is room for them. */
static void add_terms(design *d, int kind, double hurdle, int of_flags)
{
    const effects_plan *plan = d->effects->plan;
    int wanted = d->count;
    for (int j = 0; j < plan->inputs; j++) wanted += count_forms(d, j, kind, of_flags);
    if (kind != STRAIGHT && wanted > fmin((double)d->observed / POINTS_A_TERM, MOST_TERMS)) return;
    for (int j = 0; j < plan->inputs; j++) {
        int *own = d->term_of + j * plan->forms.count + plan->forms.first[kind];
        for (int k = count_forms(d, j, kind, of_flags); k--;) {
            *own++ = d->count;
            d->terms[d->count++] = (term){kind * plan->inputs + j, hurdle};
        }
    }
}

static void choose_terms(design *d)
{
    const effects_plan *plan = d->effects->plan;
    for (int i = 0; i < plan->inputs * plan->forms.count; i++) d->term_of[i] = -1;
    for (int rank = 0; rank < FORM_KINDS; rank++) {
        add_terms(d, ranked[rank].kind, ranked[rank].hurdle, 1);
        add_terms(d, ranked[rank].kind, ranked[rank].hurdle, 0);
    }
}

static void fill_in_input(const design *d, int j)
{
    const form_plan *plan = &d->effects->plan->forms;
    const input_state *input = d->effects->inputs + j;
    const int *term_of = d->term_of + j * plan->count;
    input_reader reader = reader_of(d, j);
    input_course course = hwc_start_input(plan, input, (input_memory){0}, reader.times.first);
    for (int64_t i = 0; i < d->length; i++) {
        const double x = read_input(&reader, i);
        form_list forms;
        take_input(&course, x, reader.weekday, &forms);
        double *row = d->rows + i * drifting_width(d->count);
        for (int k = 0; k < PLAIN_FORMS; k++)
            if (term_of[k] >= 0) row[term_of[k]] = forms.plain[k];
        for (int k = 0; k < forms.count; k++)
            if (term_of[forms.index[k]] >= 0) row[term_of[forms.index[k]]] = forms.value[k];
        if (input->is_flag && course.memory.last) d->is_expected[i] = 1;
    }
}

static void weigh_by_age(const design *d)
{
    const double day = (double)d->effects->plan->forms.steps_a_day;
    const double decay = exp2(-1 / (day > 1 ? HALF_LIFE_IN_DAYS * day : HALF_LIFE));
    double weight = 1, total = 0;
    for (int64_t i = d->length; i--;) {
        d->weights[i] = weight;
        if (isnan(d->problem->points[ADDED][d->skipped + i])) continue;
        total += weight;
        weight *= decay;
    }
    for (int64_t i = 0; i < d->length; i++) d->weights[i] *= (double)d->observed / total;
}

/* An outlier while a flag is raised may be its effect. */
static targets targets_of(const design *d)
{
    const effects_problem *p = d->problem;
    targets on = {.count = p->links, .length = d->length, .weights = d->weights};
    for (int link = 0; link < p->links; link++) {
        double *z = d->targets + link * d->length;
        for (int64_t i = 0; i < d->length; i++) {
            const int is_left_out = p->is_outlier[d->skipped + i] && !d->is_expected[i];
            z[i] = is_left_out ? NAN : p->points[link][d->skipped + i];
            z[i] -= d->known[d->skipped + i].by[link];
        }
        on.z[link] = z;
    }
    return on;
}

static void keep(const design *d, int link, double freedom)
{
    const series_effects *effects = d->effects;
    const form_plan *forms = &effects->plan->forms;
    const double *coefficients = d->coefficients + link * d->count;
    effects->state->link_estimates[link] +=
        freedom * fmin((double)d->problem->recent / (double)d->length, 1);
    for (int i = 0; i < effects->plan->inputs * forms->count; i++) {
        if (d->term_of[i] < 0 || !coefficients[d->term_of[i]]) continue;
        effects->weights[link][i] = coefficients[d->term_of[i]];
        effects->inputs[i / forms->count].is_used = 1;
    }
    for (int j = 0; j < effects->plan->inputs && link == ADDED; j++) {
        input_state *input = effects->inputs + j;
        if (input->is_used)
            input->slope = hwc_slope_of(forms, input, effects->weights[link] + j * forms->count);
    }
}

static int regress(design *d)
{
    const effects_problem *p = d->problem;
    const int64_t width = drifting_width(d->count);
    const int64_t size = (width + 2 + LINKS) * d->length + LINKS * d->count;
    double *memory = allocate(size + ROW_PADDING), freedom[LINKS];
    if (!memory) return HWC_NO_MEMORY;
    d->rows = aligned(memory);
    fill(d->rows, 0, size);
    d->weights = d->rows + width * d->length;
    d->is_expected = d->weights + d->length;
    d->targets = d->is_expected + d->length;
    d->coefficients = d->targets + LINKS * d->length;
    for (int j = 0; j < d->effects->plan->inputs; j++)
        if (d->effects->inputs[j].spread) fill_in_input(d, j);
    weigh_by_age(d);
    const drifting_problem problem = {
        d->rows,  d->terms,      d->count,         targets_of(d), baseline_of(d->effects->plan),
        p->sales, INPUTS_HURDLE, .are_distinct = 0};
    const int outcome = hwc_regress_drifting(&problem, d->coefficients, freedom, p->cancel);
    for (int link = 0; link < p->links && outcome == HWC_DONE; link++) keep(d, link, freedom[link]);
    free(memory);
    return outcome;
}

int hwc_estimate_inputs(const series_effects *effects, const effects_problem *p,
                        const effect *known)
{
    const size_t forms = (size_t)effects->plan->inputs * (size_t)effects->plan->forms.count;
    design d = {.effects = effects, .problem = p, .known = known, .skipped = p->times.count};
    while (d.skipped && d.observed < MOST_POINTS)
        d.observed += !isnan(p->points[ADDED][--d.skipped]);
    d.length = p->times.count - d.skipped;
    d.term_of = calloc(forms, sizeof *d.term_of);
    d.terms = calloc(forms, sizeof *d.terms);
    double *values = allocate(d.observed);
    int outcome = d.term_of && d.terms && values ? HWC_DONE : HWC_NO_MEMORY;
    if (outcome == HWC_DONE) {
        for (int j = 0; j < effects->plan->inputs; j++) describe_input(&d, j, values);
        outcome = drop_aliases(&d);
    }
    if (outcome == HWC_DONE) {
        choose_terms(&d);
        if (d.count) outcome = regress(&d);
    }
    free(d.term_of);
    free(d.terms);
    free(values);
    return outcome;
}
