/* Days of the month, dates that repeat each year, and the days around holidays.
 *
 * Each day's departure from the days around it is forecast from the earlier days with the same
 * occasion. An occasion has an effect as far as those forecasts beat that of an ordinary day. */
#include "effects/daily.h"
#include "effects/estimate.h"
#include "series/order.h"

#define TAIL_FREEDOM 4 /* departures count as Student's */
#define UNSTEADY 0.25  /* an effect varies by this share of its size */
#define FIRST_COST 2   /* the log odds against guessing the size of a first departure */
#define HURDLE 1.5     /* the log odds against an effect, beyond the number of tries */
#define LONE_SHARE 0.5 /* of a holiday's own departure that counts if it was seen once */
#define FEW 7          /* tries: the holidays of a year, or the neighbours of its special dates */
#define LEAST_DAYS 28

/* For each occasion, a chain through the days that have it. */
typedef struct {
    int day, next;
} visit;

typedef struct {
    int first, last, count; /* visits count from 1 */
    int is_taken;
} chain;

typedef struct {
    const hwc_calendar *calendar;
    int64_t days, period;
    double *means, *departures, *explained, *scratch;
    double deviation;
    chain *chains;
    visit *visits;
    int occasions;
} almanac;

static int list_visits(almanac *a, series_dates dates, int64_t first)
{
    a->occasions = count_occasions(a->calendar);
    a->chains = calloc((size_t)a->occasions, sizeof *a->chains);
    const size_t most = a->calendar->holidays ? MOST_OCCASIONS : 4;
    a->visits = malloc(((size_t)a->days * most + 1) * sizeof *a->visits);
    if (!a->chains || !a->visits) return HWC_NO_MEMORY;
    int count = 0;
    for (int64_t d = 0, t = first; d < a->days; d++, t = hwc_next_day(dates, t)) {
        if (isnan(a->means[d])) continue;
        int occasions[MOST_OCCASIONS];
        for (int k = hwc_occasions_of(a->calendar, hwc_day_of(dates, t), occasions); k--;) {
            chain *own = a->chains + occasions[k];
            a->visits[++count] = (visit){(int)d, 0};
            if (own->count++) a->visits[own->last].next = count;
            else own->first = count;
            own->last = count;
        }
    }
    return HWC_DONE;
}

#define FOR_EACH_DAY(d, a, occasion)                                                               \
    for (int at = (a)->chains[occasion].first, d; at && (d = (a)->visits[at].day, 1);              \
         at = (a)->visits[at].next)

/* Most departures stay within it, but in a sparse series most are zero. */
static double deviation_of(const almanac *a)
{
    double sum = 0, largest = 0;
    int64_t count = 0;
    for (int64_t d = 0; d < a->days; d++) {
        if (isnan(a->departures[d])) continue;
        a->scratch[count] = fabs(a->departures[d]);
        sum += a->scratch[count++];
        largest = at_least(largest, fabs(a->means[d]));
    }
    if (!count) return 0;
    const double usual = hwc_select(a->scratch, count, count * 4 / 5) / 1.2815515655446004;
    return fmax(fmax(usual, 0.5 * sum / (double)count), 1e-9 * largest);
}

static double log_density(double departure, double deviation)
{
    const double size = departure / deviation;
    return -0.5 * (TAIL_FREEDOM + 1) * log1p(size * size / TAIL_FREEDOM) - log(deviation);
}

/* Of the middle half. */
static double central_mean(const double *sorted, int count)
{
    const int cut = (count + 1) / 4;
    double sum = 0;
    for (int i = cut; i < count - cut; i++) sum += sorted[i];
    return sum / (count - 2 * cut);
}

static int is_comparable(double departure, double size) { return departure / size > 0.5; }

/* No day is more telling than such days are rare among the others. */
static double log_rarity(const almanac *a, int occasion, double size)
{
    double days = 0, alike = 1;
    for (int64_t d = 0; d < a->days; d++) {
        days += !isnan(a->departures[d]);
        alike += is_comparable(a->departures[d], size);
    }
    FOR_EACH_DAY(d, a, occasion) alike -= is_comparable(a->departures[d], size);
    return log(days / alike);
}

static int is_holiday(int occasion) { return occasion >= HWC_FIRST_HOLIDAY; }

static int is_holiday_itself(int occasion)
{
    return is_holiday(occasion) &&
           (occasion - HWC_FIRST_HOLIDAY) % HWC_HOLIDAY_SPAN == HWC_HOLIDAY_SPAN / 2;
}

static int is_date_with_effect(const almanac *a, int occasion)
{
    return occasion >= HWC_FIRST_DATE && !is_holiday(occasion) && a->chains[occasion].is_taken;
}

/* Among how many others like it an occasion was picked. */
static double tries_for(const almanac *a, int occasion)
{
    if (is_holiday(occasion)) return FEW * (is_holiday_itself(occasion) ? 1 : HWC_HOLIDAY_SPAN);
    if (occasion < HWC_FIRST_DATE) return HWC_FIRST_DATE;
    const int has_neighbour =
        is_date_with_effect(a, occasion - 1) || is_date_with_effect(a, occasion + 1);
    return has_neighbour ? FEW : 365;
}

static double hurdle_for(const almanac *a, int occasion)
{
    return HURDLE + log(tries_for(a, occasion));
}

static double size_of(const almanac *a, int occasion)
{
    double *sorted = a->scratch, *gains = sorted + a->chains[occasion].count;
    int count = 0;
    FOR_EACH_DAY(d, a, occasion)
    {
        const double departure = a->departures[d];
        const double forecast =
            count ? (sorted[count / 2] + sorted[(count - 1) / 2]) / 2 : departure;
        const double noise = a->deviation * sqrt(1 + 1.0 / larger(count, 1));
        const double deviation = hypot(noise, UNSTEADY * forecast);
        gains[count] =
            log_density(departure - forecast, deviation) - log_density(departure, a->deviation);
        int i = count++;
        for (; i && sorted[i - 1] > departure; i--) sorted[i] = sorted[i - 1];
        sorted[i] = departure;
    }
    const double size = central_mean(sorted, count);
    double scatter = 0;
    for (int i = 0; i < count; i++) scatter += fabs(sorted[i] - size) / fmax(count - 1, 1);
    const double score = size / fmax(a->deviation, scatter) * sqrt(count);
    /* The best of many tries owes some of its size to luck. */
    const double luck = hurdle_for(a, occasion) / (score * score / 2);
    if (luck >= 1 || (count == 1 && !is_holiday(occasion))) return 0;
    const double most = fmax(log_rarity(a, occasion, size), 1);
    double log_odds = -FIRST_COST - hurdle_for(a, occasion);
    for (int i = 0; i < count; i++) log_odds += fmin(gains[i], most);
    return size * share_for(log_odds) * (1 - luck * luck) * (count > 1 ? 1 : LONE_SHARE);
}

static double score_of(const almanac *a, int occasion)
{
    double sum = 0;
    FOR_EACH_DAY(d, a, occasion) sum += a->departures[d];
    return fabs(sum) / a->deviation / sqrt(fmax(a->chains[occasion].count, 1));
}

typedef struct {
    double log_odds;
    int occasion;
} prospect;

static int by_odds(const void *left, const void *right)
{
    const prospect *a = left, *b = right;
    if (a->log_odds == b->log_odds) return a->occasion - b->occasion;
    return a->log_odds < b->log_odds ? 1 : -1;
}

/* The clearest occasions come first, and the others get what they leave. Returns the new count. */
static int take_clearest(almanac *a, prospect *prospects, occasion_list list, int count, int most)
{
    size_t tried = 0;
    for (int occasion = 0; occasion < a->occasions; occasion++) {
        const double score = a->chains[occasion].is_taken ? 0 : score_of(a, occasion);
        if (score * score / 2 <= HURDLE) continue;
        /* With normal noise no trial could give more than this. */
        const double log_odds = score * score / 2 - hurdle_for(a, occasion);
        if (log_odds > 0) prospects[tried++] = (prospect){log_odds, occasion};
    }
    qsort(prospects, tried, sizeof *prospects, by_odds);
    for (size_t i = 0; i < tried && count < most; i++) {
        const int occasion = prospects[i].occasion;
        const double size = size_of(a, occasion);
        if (!size) continue;
        a->chains[occasion].is_taken = 1;
        list.occasions[count] = occasion;
        list.sizes[count++] = size;
        FOR_EACH_DAY(d, a, occasion)
        {
            a->departures[d] -= size;
            a->explained[d] += size;
        }
    }
    return count;
}

static int take_all(almanac *a, prospect *prospects, occasion_list list, int most)
{
    for (int occasion = 0; occasion < a->occasions; occasion++) a->chains[occasion].is_taken = 0;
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
static int find_occasions(almanac *a, prospect *prospects, occasion_list list, int most)
{
    if (!take_all(a, prospects, list, most)) return 0;
    for (int64_t d = 0; d < a->days; d++) a->means[d] -= a->explained[d];
    hwc_daily_departures(a->means, a->days, a->period, a->departures, a->scratch);
    a->deviation = deviation_of(a);
    for (int64_t d = 0; d < a->days; d++) a->departures[d] += a->explained[d];
    return a->deviation > 0 ? take_all(a, prospects, list, most) : 0;
}

static int estimate_link(almanac *a, const series_effects *effects, const effects_problem *p,
                         int link, prospect *prospects)
{
    hwc_daily_departures(a->means, a->days, a->period, a->departures, a->scratch);
    a->deviation = deviation_of(a);
    /* Both links have the same gaps. */
    if (link == ADDED && list_visits(a, effects->dates, p->times.first)) return HWC_NO_MEMORY;
    if (!(a->deviation > 0)) return HWC_DONE;
    const int count =
        find_occasions(a, prospects, effects->special[link], effects->plan->occasions);
    effects->state->link_estimates[link] += count * (double)p->recent / (double)p->times.count;
    return HWC_DONE;
}

int hwc_estimate_occasions(const series_effects *effects, const effects_problem *p,
                           const effect *known)
{
    const hwc_calendar *calendar = effects->plan->calendar;
    const int64_t most_days = p->times.count / calendar->steps_a_day + 2;
    if (most_days * calendar->days_a_step < LEAST_DAYS) return HWC_DONE;
    double *memory = allocate(5 * most_days + p->times.count);
    prospect *prospects = malloc((size_t)count_occasions(calendar) * sizeof *prospects);
    int outcome = memory && prospects ? HWC_DONE : HWC_NO_MEMORY;
    almanac a = {.calendar = calendar, .period = days_a_week(calendar), .means = memory};
    for (int link = 0; link < p->links && outcome == HWC_DONE; link++) {
        a.departures = memory + most_days;
        a.explained = memory + 2 * most_days;
        a.scratch = memory + 3 * most_days;
        double *z = memory + 5 * most_days;
        for (int64_t i = 0; i < p->times.count; i++) z[i] = p->points[link][i] - known[i].by[link];
        a.days =
            hwc_daily_means(effects->dates, p->times.first, z, p->times.count, a.means, a.scratch);
        outcome = estimate_link(&a, effects, p, link, prospects);
    }
    free(memory);
    free(prospects);
    free(a.chains);
    free(a.visits);
    return outcome;
}
