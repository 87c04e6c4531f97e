#include "effects/inputs.h"
#include "series/order.h"

#define MARGIN 0.25      /* An effect runs on beyond the range seen by this share of it. */
#define HINGED_SPREADS 2 /* The hinges divide so many spreads on both sides of the mean evenly. */

void hwc_describe_input(double *values, int64_t count, input_state *input)
{
    double low = HUGE_VAL, high = -HUGE_VAL, mean = 0, variance = 0;
    if (!count) return;
    for (int64_t i = 0; i < count; i++) {
        if (values[i] < low) low = values[i];
        if (values[i] > high) high = values[i];
        mean += values[i] - values[0];
    }
    mean = values[0] + mean / (double)count;
    input->is_flag = 1;
    for (int64_t i = 0; i < count; i++) {
        variance += (values[i] - mean) * (values[i] - mean);
        if (values[i] != low && values[i] != high) input->is_flag = 0;
    }
    input->low = low - MARGIN * (high - low);
    input->high = high + MARGIN * (high - low);
    input->usual = hwc_select(values, count, (count - 1) / 2);
    /* What varies by rounding alone is constant. */
    if (high - low <= 1e-13 * fmax(high, -low) || variance < 1e-280) return;
    input->spread = sqrt(variance / (double)count);
    low = fmax(low, mean - HINGED_SPREADS * input->spread);
    high = fmin(high, mean + HINGED_SPREADS * input->spread);
    for (int k = 0; k < HINGES; k++) {
        const double at = low + (high - low) * (k + 1) / (HINGES + 1);
        input->hinge[k] = (at - input->usual) / input->spread;
    }
}
