/* The numbers of the watch were chosen on simulated series, and on the AWS, traffic and advertising
 * metrics of the Numenta Anomaly Benchmark. */
#include "streams/incidents.h"
#include "streams/learning.h"

int hwc_watch_fields(const watch *w, hwc_field *fields)
{
    const hwc_field own[] = {FIELDS_OF(WATCH)};
    const hwc_field parts[] = {{"repeats", WIDTH_OF(run_state)},
                               {"silence", WIDTH_OF(run_state)},
                               {"drifts", DRIFTS * WIDTH_OF(drift_state)}};
    const hwc_field distribution[] = {FIELDS_OF(TAILS) FIELDS_OF(SPREAD) FIELDS_OF(PLACES)};
    int count = list_fields(fields, own, sizeof own);
    count += list_fields(fields + count, parts, sizeof parts);
    count += list_fields(fields + count, distribution, sizeof distribution);
    fields[count] = (hwc_field){"memory", w->cycle * WIDTH_OF(place_memory)};
    return count + 1;
}

void hwc_end_block(const watch *w, step_spread at)
{
    watch_state *s = w->state;
    hwc_end_tail_block(&s->tails);
    for (int drift = 0; drift < DRIFTS; drift++)
        end_drift_block(&s->drifts[drift], kind_of(drift), least_drift_limit(s, &at, drift));
    end_run_block(&s->repeats, w->cycle);
    end_run_block(&s->silence, w->cycle);
    s->in_block = 0;
}

/* Most points lie in the middle of their distribution while nothing is going on. This learns from
 * one just what a close look would, in less time. It returns 0 if the point is none of
 * them. */
INLINE int passes_calmly(const watch *w, double y, double centre, hwc_news *news)
{
    watch_state *s = w->state;
    if (!s->is_settled || y == s->last) return 0;
    const step_spread at = spread_at(&s->spread, centre, y);
    const double error = y - centre, size = fabs(error), keenness = greater(w->sensitivity, 1);
    if (!(keenness * size < MIDDLE_SCORE * at.deviation)) return 0;
    place_memory *memory = memory_of_step(w);
    drift_state *errors = &s->drifts[OF_ERRORS], *departure = &s->drifts[OF_DEPARTURE];
    const double score = error / at.deviation, at_usual_level = error / at.ratio;
    const double of_errors = average_with(errors, kind_of(OF_ERRORS), at_usual_level);
    const double of_departure = average_with(departure, kind_of(OF_DEPARTURE), y - memory->habit);
    if (!is_within(errors, keenness * of_errors) || !is_within(departure, keenness * of_departure))
        return 0;

    news->score = score;
    s->repeats.breaks++;
    s->silence.breaks++;
    s->last = y;
    set_average(errors, of_errors);
    set_average(departure, of_departure);
    learn_habit(s, memory, y);
    memory->normal = centre;
    note_value(&s->spread, y);
    note_peak(&s->tails, side_of(error), fabs(score), fabs(at_usual_level));
    note_edge(&s->tails, y);
    learn_from_point(w, &at, size);
    return 1;
}

int hwc_watch(const watch *w, double y, double centre, hwc_news *news)
{
    const int is_calm = passes_calmly(w, y, centre, news);
    const int age_of_change = is_calm ? 0 : hwc_watch_closely(w, y, centre, news);
    end_step(w);
    return age_of_change;
}

void hwc_skip_step(const watch *w)
{
    w->state->missed++;
    w->state->is_settled = 0;
    end_step(w);
}

static void forget_places(const watch *w)
{
    watch_state *s = w->state;
    memset(&s->places, 0, sizeof s->places);
    s->drifts[OF_DEPARTURE] = (drift_state){0};
    s->in_cycle = 0;
    s->in_short_cycle = 0;
    s->habit_rate = 1;
    for (int64_t place = 0; place < w->cycle; place++) s->memory[place] = (place_memory){NAN, NAN};
}

void hwc_start_watch(const watch *w, double deviation, const double *y, const double *fitted,
                     int64_t length)
{
    watch_state *s = w->state;
    hwc_start_tails(&s->tails);
    forget_places(w);
    s->spread.size = isfinite(deviation) ? deviation / SCALE_PER_SIZE : 0;
    s->spread.unit = 1;
    s->calm = CALM_POINTS;
    s->last = NAN;
    hwc_news unheard;
    for (int64_t t = 0; t < length; t++) hwc_watch(w, y[t], fitted[t], &unheard);
    /* Nobody has been told of an incident that is still on. */
    s->quiet = CALM_POINTS;
    s->is_silent = 0;
}

void hwc_hand_over_watch(const watch *old, const watch *fresh)
{
    double gap_doubt[GAP_OCTAVES];
    copy(gap_doubt, fresh->state->spread.gap_doubt, GAP_OCTAVES);
    *fresh->state = *old->state;
    copy(fresh->state->spread.gap_doubt, gap_doubt, GAP_OCTAVES);
    fresh->state->offset = 0;
    if (old->cycle != fresh->cycle || old->short_cycle != fresh->short_cycle) forget_places(fresh);
    else
        memcpy(fresh->state->memory, old->state->memory, (size_t)old->cycle * sizeof(place_memory));
}
