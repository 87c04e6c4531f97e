/* Days of the month, dates that repeat each year, and the days around holidays.
 *
 * Each day's departure from the days around it is forecast from the earlier days with the same
 * occasion. An occasion has an effect as far as those forecasts beat that of an ordinary day. */
#include "effects/daily.h"
#include "effects/estimate.h"
#include "series/order.h"

#define TAIL_FREEDOM 4 /* Departures count as Student's, with so many degrees of freedom. */
#define UNSTEADY 0.25  /* An effect varies by this share of its size. */
#define FIRST_COST 2   /* These are the log odds against guessing the size of a first departure. */
#define HURDLE 1.5     /* These are the log odds against an effect, beyond the number of tries. */
#define LONE_SHARE 0.5 /* This share of a holiday's own departure counts if it was seen once. */
/* The holidays of a year, or the neighbours of its special dates, count as so many tries. */
#define FEW 7
#define LEAST_DAYS 28

typedef struct {
    int count; /* of its days that were seen */
    int is_taken;
} standing;

typedef struct {
    const day_index *by_day;
    int64_t days, period;
    double *means, *departures, *explained, *scratch;
    double *is_seen; /* for each day; at the others a departure is zero, and stays so */
    double deviation, days_seen;
    standing *of; /* each occasion */
} occasion_search;

#define FOR_EACH_DAY(day, by_day, occasion)                                                        \
    for (const int *day = (by_day)->visits + (by_day)->first_visit[occasion],                      \
                   *day##_end = (by_day)->visits + (by_day)->first_visit[(occasion) + 1];          \
         day < day##_end; day++)

/* Both links have the same gaps. */
static void count_visits(occasion_search *a)
{
    for (int64_t d = 0; d < a->days; d++) a->is_seen[d] = !isnan(a->means[d]);
    a->days_seen = quick_sum(a->is_seen, a->days);
    for (int occasion = 0; occasion < a->by_day->occasions; occasion++) {
        int count = 0;
        FOR_EACH_DAY(day, a->by_day, occasion) count += (int)a->is_seen[*day];
        a->of[occasion].count = count;
    }
}

/* Most departures stay within the deviation, but in a sparse series most are zero. */
static void measure_departures(occasion_search *a)
{
    hwc_daily_departures(a->means, a->days, a->period, a->departures, a->scratch);
    double largest = 0;
    int64_t count = 0;
    for (int64_t d = 0; d < a->days; d++) {
        if (a->is_seen[d]) a->scratch[count++] = fabs(a->departures[d]);
        else a->departures[d] = 0;
        largest = greater(fabs(a->means[d]), largest);
    }
    const double mean = quick_sum(a->scratch, count) / (double)count;
    const double usual = hwc_select(a->scratch, count, count * 4 / 5) / 1.2815515655446004;
    a->deviation = fmax(fmax(usual, 0.5 * mean), 1e-9 * largest);
}

/* Of a departure that was forecast, against that on an ordinary day. */
static double log_gain(const occasion_search *a, double departure, double forecast, int earlier)
{
    const double size = departure / a->deviation, expected = forecast / a->deviation;
    const double variance =
        1 + 1.0 / (double)larger(earlier, 1) + UNSTEADY * UNSTEADY * expected * expected;
    const double miss = (size - expected) * (size - expected) / variance;
    const double odds = (TAIL_FREEDOM + size * size) / (TAIL_FREEDOM + miss);
    return 0.5 * ((TAIL_FREEDOM + 1) * log(odds) - log(variance));
}

/* Returns the mean of the middle half. */
static double central_mean(const double *sorted, int count)
{
    const int cut = (count + 1) / 4;
    double sum = 0;
    for (int i = cut; i < count - cut; i++) sum += sorted[i];
    return sum / (count - 2 * cut);
}

/* No day is more telling than such days are rare among the others. */
static double log_rarity(const occasion_search *a, int occasion, double size)
{
    int64_t counts[PIVOT_COUNTS];
    hwc_kernels()->count_below(a->departures, a->days, (two_values){size / 2, size / 2}, counts);
    int64_t alike = size > 0 ? a->days - counts[UP_TO_FIRST] : counts[BELOW_FIRST];
    FOR_EACH_DAY(day, a->by_day, occasion)
    alike -= size > 0 ? a->departures[*day] > size / 2 : a->departures[*day] < size / 2;
    return log(a->days_seen / (double)(alike + 1));
}

static int is_holiday(int occasion) { return occasion >= HWC_FIRST_HOLIDAY; }

static int is_holiday_itself(int occasion)
{
    return is_holiday(occasion) &&
           (occasion - HWC_FIRST_HOLIDAY) % HWC_HOLIDAY_SPAN == HWC_HOLIDAY_SPAN / 2;
}

static int is_date_with_effect(const occasion_search *a, int occasion)
{
    return occasion >= HWC_FIRST_DATE && !is_holiday(occasion) && a->of[occasion].is_taken;
}

/* Among how many others like it an occasion was picked. */
static double tries_for(const occasion_search *a, int occasion)
{
    if (is_holiday(occasion)) return FEW * (is_holiday_itself(occasion) ? 1 : HWC_HOLIDAY_SPAN);
    if (occasion < HWC_FIRST_DATE) return HWC_FIRST_DATE;
    const int has_neighbour =
        is_date_with_effect(a, occasion - 1) || is_date_with_effect(a, occasion + 1);
    return has_neighbour ? FEW : 365;
}

static double hurdle_for(const occasion_search *a, int occasion)
{
    return HURDLE + log(tries_for(a, occasion));
}

static double size_of(const occasion_search *a, int occasion)
{
    double *sorted = a->scratch, *gains = sorted + a->of[occasion].count;
    int count = 0;
    FOR_EACH_DAY(day, a->by_day, occasion)
    {
        if (!a->is_seen[*day]) continue;
        const double departure = a->departures[*day];
        const double forecast =
            count ? (sorted[count / 2] + sorted[(count - 1) / 2]) / 2 : departure;
        gains[count] = log_gain(a, departure, forecast, count);
        int i = count++;
        for (; i && sorted[i - 1] > departure; i--) sorted[i] = sorted[i - 1];
        sorted[i] = departure;
    }
    const double size = central_mean(sorted, count);
    double scatter = 0;
    for (int i = 0; i < count; i++) scatter += fabs(sorted[i] - size);
    scatter /= fmax(count - 1, 1);
    const double score = size / fmax(a->deviation, scatter) * sqrt(count);
    /* The best of many tries owes some of its size to luck. */
    const double luck = hurdle_for(a, occasion) / (score * score / 2);
    if (luck >= 1 || (count == 1 && !is_holiday(occasion))) return 0;
    const double most = fmax(log_rarity(a, occasion, size), 1);
    double log_odds = -FIRST_COST - hurdle_for(a, occasion);
    for (int i = 0; i < count; i++) log_odds += lesser(gains[i], most);
    return size * share_for(log_odds) * (1 - luck * luck) * (count > 1 ? 1 : LONE_SHARE);
}

/* With normal noise no trial could give more log odds than this. */
static double most_evidence(const occasion_search *a, int occasion)
{
    if (a->of[occasion].is_taken || !a->of[occasion].count) return 0;
    double sum = 0;
    FOR_EACH_DAY(day, a->by_day, occasion) sum += a->departures[*day];
    const double size = sum / a->deviation;
    return size * size / (2 * a->of[occasion].count);
}

typedef struct {
    double log_odds;
    int occasion;
} ranked_occasion;

static int by_odds(const void *left, const void *right)
{
    const ranked_occasion *a = left, *b = right;
    if (a->log_odds == b->log_odds) return a->occasion - b->occasion;
    return a->log_odds < b->log_odds ? 1 : -1;
}

/* The clearest occasions come first, and the others get what they leave. Returns the new count. */
static int take_clearest(occasion_search *a, ranked_occasion *prospects, occasion_list list,
                         int count, int most)
{
    size_t tried = 0;
    for (int occasion = 0; occasion < a->by_day->occasions; occasion++) {
        const double evidence = most_evidence(a, occasion);
        if (evidence <= HURDLE + log(FEW)) continue;
        const double log_odds = evidence - hurdle_for(a, occasion);
        if (log_odds > 0) prospects[tried++] = (ranked_occasion){log_odds, occasion};
    }
    qsort(prospects, tried, sizeof *prospects, by_odds);
    for (size_t i = 0; i < tried && count < most; i++) {
        const int occasion = prospects[i].occasion;
        const double size = size_of(a, occasion);
        if (!size) continue;
        a->of[occasion].is_taken = 1;
        list.occasions[count] = occasion;
        list.sizes[count++] = size;
        FOR_EACH_DAY(day, a->by_day, occasion)
        {
            a->departures[*day] -= size * a->is_seen[*day];
            a->explained[*day] += size * a->is_seen[*day];
        }
    }
    return count;
}

static int take_all(occasion_search *a, ranked_occasion *prospects, occasion_list list, int most)
{
    for (int occasion = 0; occasion < a->by_day->occasions; occasion++)
        a->of[occasion].is_taken = 0;
    fill(list.occasions, 0, most);
    fill(list.sizes, 0, most);
    fill(a->explained, 0, a->days);
    int count = 0, before;
    do {
        before = count;
        count = take_clearest(a, prospects, list, count, most);
    } while (count > before);
    return count;
}

/* Special days mislead about the days around them, and about the noise. So once some are known, all
 * are measured again. */
static int find_occasions(occasion_search *a, ranked_occasion *prospects, occasion_list list,
                          int most)
{
    measure_departures(a);
    if (!(a->deviation > 0) || !take_all(a, prospects, list, most)) return 0;
    for (int64_t d = 0; d < a->days; d++) a->means[d] -= a->explained[d];
    measure_departures(a);
    for (int64_t d = 0; d < a->days; d++) a->departures[d] += a->explained[d];
    return a->deviation > 0 ? take_all(a, prospects, list, most) : 0;
}

static void estimate_links(occasion_search *a, const series_effects *effects,
                           const effects_problem *p, const effect *known,
                           ranked_occasion *prospects, double *z)
{
    for (int link = 0; link < p->links; link++) {
        for (int64_t i = 0; i < p->times.count; i++) z[i] = p->points[link][i] - known[i].by[link];
        hwc_daily_means(a->by_day, p->times.first, z, a->means, a->scratch);
        if (link == ADDED) count_visits(a);
        if (!a->days_seen) return;
        const int count =
            find_occasions(a, prospects, effects->special[link], effects->plan->occasions);
        effects->state->link_estimates[link] += count * (double)p->recent / (double)p->times.count;
    }
}

int hwc_estimate_occasions(const series_effects *effects, const effects_problem *p,
                           const effect *known)
{
    const hwc_calendar *calendar = effects->plan->calendar;
    const int64_t most_days = p->times.count / calendar->steps_a_day + 2;
    if (most_days * calendar->days_a_step < LEAST_DAYS) return HWC_DONE;
    if (hwc_open_day_index(p->by_day, effects->dates, p->times.first + p->times.count))
        return HWC_NO_MEMORY;
    const int64_t row = p->by_day->days + DAILY_MARGIN;
    double *memory = allocate(DAILY_MARGIN + 6 * row + p->times.count);
    ranked_occasion *prospects = malloc((size_t)p->by_day->occasions * sizeof *prospects);
    occasion_search a = {p->by_day, p->by_day->days, days_a_week(calendar),
                         .of = malloc((size_t)p->by_day->occasions * sizeof *a.of)};
    const int outcome = memory && prospects && a.of ? HWC_DONE : HWC_NO_MEMORY;
    if (outcome == HWC_DONE) {
        a.means = memory + DAILY_MARGIN;
        a.departures = a.means + row;
        a.explained = a.departures + row;
        a.is_seen = a.explained + row;
        a.scratch = a.is_seen + row;
        estimate_links(&a, effects, p, known, prospects, a.scratch + 2 * row);
    }
    free(memory);
    free(prospects);
    free(a.of);
    return outcome;
}

void hwc_add_estimated_occasions(const series_effects *effects, const effects_problem *p,
                                 int least_occasion, effect *found)
{
    for (int link = 0; link < p->links; link++) {
        const occasion_list list = effects->special[link];
        for (int i = 0; i < effects->plan->occasions && list.sizes[i]; i++) {
            if (list.occasions[i] < least_occasion) continue;
            FOR_EACH_DAY(day, p->by_day, (int)list.occasions[i])
            {
                const int first = p->by_day->first_position[*day];
                const int end = p->by_day->first_position[*day + 1];
                for (int64_t t = larger(first, p->times.first); t < end; t++)
                    found[t - p->times.first].by[link] += list.sizes[i];
            }
        }
    }
}
