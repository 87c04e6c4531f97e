/* The vector kernels of every back end, against plain loops, the C library and sorting. */
#include "check.h"
#include "series/order.h"
#include "simd/sums.h"

enum { LONGEST = 1000, UNTOUCHED = 77 };

/* Every width gives what the plain loops do, bit for bit. */
static void test_dense_kernels(int size)
{
    enum { MOST = 56, COUNT = 70 };
    static double data[COUNT * MOST], expected[MOST * MOST], square[MOST * MOST], product[MOST];
    const int64_t width = padded(size);
    for (int i = 0; i < COUNT * MOST; i++) data[i] = uniform() - 0.5;
    const double *a = data, *b = a + MOST, *x = b + MOST;
    for (int backend = 0; backend < HWC_BACKENDS; backend++) {
        const kernel_table *kernels = hwc_kernels_of(backend);
        int same = 1;
        fill(square, 0, MOST * MOST);
        fill(expected, 0, MOST * MOST);
        kernels->add_products(square, data, COUNT, width);
        for (int i = 0; i < size; i++)
            for (int j = 0; j < size; j++) {
                for (int t = 0; t < COUNT; t++)
                    expected[i * width + j] += data[t * width + i] * data[t * width + j];
                same &= j < i || square[i * width + j] == expected[i * width + j];
            }
        copy(square, expected, MOST * MOST);
        kernels->eliminate(square, size / 3, width);
        for (int j = size / 3; j < size; j++) {
            double left = expected[size / 3 * width + j];
            for (int i = 0; i < size / 3; i++)
                left -= expected[i * width + size / 3] * expected[i * width + j];
            same &= square[size / 3 * width + j] == left;
        }
        copy(square, expected, MOST * MOST);
        kernels->update(square, size, a, b, x, product);
        for (int j = 0; j < size; j++) {
            double sum = 0;
            for (int i = 0; i < size; i++)
                sum += x[i] * (expected[i * width + j] - (a[i] * b[j] + b[i] * a[j]));
            same &= product[j] == sum;
        }
        CHECK(same);
    }
}

static int is_near(double found, double expected)
{
    if (isnan(expected)) return isnan(found);
    return fabs(found - expected) <= 1e-15 * fabs(expected);
}

static int has_same_bits(double a, double b) { return !memcmp(&a, &b, sizeof a); }

static void test_logarithms_and_exponentials(const kernel_table *kernels, int count)
{
    const double odd[] = {NAN, 0, -2, 5e-324, 1e-310, 1, 1e308};
    double x[LONGEST], found[LONGEST], plain[LONGEST];
    int right = 1;
    for (int i = 0; i < count; i++) x[i] = i % 3 ? exp(40 * uniform() - 20) : odd[i / 3 % 7];
    x[count] = UNTOUCHED;
    copy(found, x, count + 1);
    copy(plain, x, count);
    kernels->logarithms(found, count);
    hwc_kernels_of(HWC_SCALAR)->logarithms(plain, count);
    for (int i = 0; i < count; i++)
        right &= is_near(found[i], x[i] > 0 ? log(x[i]) : NAN) && has_same_bits(found[i], plain[i]);
    for (int i = 0; i < count; i++) {
        x[i] = i % 5 ? 1200 * uniform() - 600 : NAN;
        found[i] = x[i];
    }
    kernels->exponentials(found, count);
    for (int i = 0; i < count; i++) right &= is_near(found[i], exp(x[i]));
    CHECK(right && found[count] == UNTOUCHED);
}

static void test_harmonics(const kernel_table *kernels, int count)
{
    const int harmonics = count % 11;
    double weights[20], angles[LONGEST], cosines[LONGEST], sines[LONGEST], left[LONGEST] = {0};
    int right = 1;
    for (int k = 0; k < 2 * harmonics; k++) weights[k] = uniform() - 0.5;
    for (int i = 0; i < count; i++) {
        angles[i] = 7 * uniform();
        cosines[i] = cos(angles[i]);
        sines[i] = sin(angles[i]);
    }
    left[count] = UNTOUCHED;
    kernels->subtract_harmonics(weights, harmonics, cosines, sines, count, left);
    for (int i = 0; i < count; i++) {
        double sum = 0;
        for (int k = 0; k < harmonics; k++) {
            sum += weights[2 * k] * cos((k + 1) * angles[i]);
            sum += weights[2 * k + 1] * sin((k + 1) * angles[i]);
        }
        right &= fabs(left[i] + sum) < 1e-13;
        right &= left[i] == -sum_harmonics(weights, harmonics, cosines[i], sines[i]);
    }
    CHECK(right && left[count] == UNTOUCHED);
}

static void test_lags(const kernel_table *kernels, int count)
{
    double x[LONGEST], weights[LONGEST], sums[ROW_PADDING];
    int64_t lags[LONGEST];
    const double *next = x + LONGEST - ROW_PADDING;
    int right = 1;
    for (int t = 0; t < LONGEST; t++) x[t] = uniform();
    for (int j = 0; j < count; j++) {
        weights[j] = uniform() - 0.5;
        lags[j] = 1 + 2 * j;
    }
    kernels->weigh_lags(weights, lags, count, next, 3, sums);
    for (int i = 0; i < ROW_PADDING; i++) {
        double sum = 0;
        for (int j = 0; j < count; j++) sum += weights[j] * next[i - 3 * lags[j]];
        right &= fabs(sums[i] - sum) < 1e-13;
        right &= sums[i] == weigh_lags(weights, lags, count, next + i, 3);
    }
    CHECK(right);
}

static int compare(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static void sort(double *values, int count)
{
    qsort(values, (size_t)count, sizeof *values, compare);
}

/* Distinct values, few different ones, mostly zeros, and infinite ones. */
static void draw(double *values, int count, int kind)
{
    for (int i = 0; i < count; i++) {
        values[i] = 6 * uniform() - 3;
        if (kind == 1) values[i] = round(values[i]);
        if (kind == 2 && values[i] < 2) values[i] = 0;
        if (kind == 3 && fabs(values[i]) > 2) values[i] *= HUGE_VAL;
    }
}

static void test_ranks_by_counting(const kernel_table *kernels, int count)
{
    double x[LONGEST], sorted[LONGEST];
    int right = 1;
    draw(x, count, count % 4);
    copy(sorted, x, count);
    sort(sorted, count);
    for (int low = 0, high = count - 1; low <= high; low++, high--) {
        const two_values found = kernels->select_among_few(x, count, low, high);
        right &= found.first == sorted[low] && found.second == sorted[high];
        int64_t counts[4];
        kernels->count_below(x, count, found, counts);
        for (int i = 0; i < count; i++) {
            counts[0] -= x[i] < found.first;
            counts[1] -= x[i] <= found.first;
            counts[2] -= x[i] < found.second;
            counts[3] -= x[i] <= found.second;
        }
        right &= !counts[0] && !counts[1] && !counts[2] && !counts[3];
    }
    CHECK(right);
}

static void test_medians_around(const kernel_table *kernels, int count)
{
    enum { PERIOD = 5 };
    double all[LONGEST], medians[LONGEST];
    const double *x = all + CYCLES_A_SIDE * PERIOD;
    int right = 1;
    for (int t = 0; t < LONGEST; t++) all[t] = uniform() < count % 5 * 0.2 ? NAN : uniform();
    medians[count] = UNTOUCHED;
    kernels->medians_around(x, count, PERIOD, medians);
    for (int t = 0; t < count; t++) {
        double known[2 * CYCLES_A_SIDE];
        int n = 0;
        for (int cycles = -CYCLES_A_SIDE; cycles <= CYCLES_A_SIDE; cycles++)
            if (cycles && !isnan(x[t + cycles * PERIOD])) known[n++] = x[t + cycles * PERIOD];
        sort(known, n);
        right &= is_near(medians[t], n ? (known[(n - 1) / 2] + known[n / 2]) / 2 : NAN);
    }
    CHECK(right && medians[count] == UNTOUCHED);
}

static void test_selection(int count, int kind)
{
    double x[LONGEST], sorted[LONGEST];
    int right = 1;
    draw(x, count, kind);
    copy(sorted, x, count);
    sort(sorted, count);
    for (int first = 0; first < count; first++) {
        const int second = (int)smaller(first + first % 3 * (first % 50), count - 1);
        const two_values found = hwc_select_two(x, count, first, second);
        right &= found.first == sorted[first] && found.second == sorted[second];
    }
    sort(x, count);
    for (int i = 0; i < count; i++) right &= x[i] == sorted[i];
    CHECK(right);
}

void test_kernels(void)
{
    for (int size = 1; size < 56; size += 3) test_dense_kernels(size);
    for (int backend = 0; backend < HWC_BACKENDS; backend++) {
        for (int count = 1; count <= FEW_VALUES; count++) {
            test_logarithms_and_exponentials(hwc_kernels_of(backend), count);
            test_harmonics(hwc_kernels_of(backend), count);
            test_lags(hwc_kernels_of(backend), count);
            test_ranks_by_counting(hwc_kernels_of(backend), count);
            test_medians_around(hwc_kernels_of(backend), count);
        }
    }
    for (int count = 1; count < LONGEST; count += 1 + count / 2)
        for (int kind = 0; kind < 4; kind++) test_selection(count, kind);
}
