/* The loops of dense linear algebra. */
#include "simd/kernels.h"
#include "simd/vec.h"

enum {
    GROUP = ROW_PADDING / LANES,
    ROWS_AT_ONCE = 64,
    BLOCK = LANES == 8   ? 8
            : LANES == 4 ? 4
                         : 2
};

static void add_products(double *sums, const double *rows, int64_t count, int64_t width)
{
    /* The rows stay in the cache, and a block of sums in registers. */
    for (const double *end = rows + count * width, *last; rows < end; rows = last) {
        last = rows + smaller(ROWS_AT_ONCE * width, end - rows);
        for (int64_t i = 0; i < width; i += BLOCK) {
            for (int64_t j = i / ROW_PADDING * ROW_PADDING; j < width; j += ROW_PADDING) {
                vec sum[BLOCK][GROUP];
                double *corner = sums + i * width + j;
                for (int r = 0; r < BLOCK; r++)
                    for (int g = 0; g < GROUP; g++)
                        sum[r][g] = load(corner + r * width + g * LANES);
                for (const double *row = rows; row < last; row += width)
                    for (int r = 0; r < BLOCK; r++)
                        for (int g = 0; g < GROUP; g++)
                            sum[r][g] += row[i + r] * load(row + j + g * LANES);
                for (int r = 0; r < BLOCK; r++)
                    for (int g = 0; g < GROUP; g++)
                        store(corner + r * width + g * LANES, sum[r][g]);
            }
        }
    }
}

INLINE void eliminate_from(const int vectors, double *square, int64_t count, int64_t width,
                           int64_t j)
{
    vec sum[4 * GROUP];
    double *own = square + count * width;
    for (int g = 0; g < vectors; g++) sum[g] = load(own + j + g * LANES);
    for (const double *row = square; row < own; row += width)
        for (int g = 0; g < vectors; g++) sum[g] -= row[count] * load(row + j + g * LANES);
    for (int g = 0; g < vectors; g++) store(own + j + g * LANES, sum[g]);
}

static void eliminate(double *square, int64_t count, int64_t width)
{
    int64_t j = count / ROW_PADDING * ROW_PADDING;
    for (; LANES > 2 && j + 4 * ROW_PADDING <= width; j += 4 * ROW_PADDING)
        eliminate_from(4 * GROUP, square, count, width, j);
    for (; j + 2 * ROW_PADDING <= width; j += 2 * ROW_PADDING)
        eliminate_from(2 * GROUP, square, count, width, j);
    if (j < width) eliminate_from(GROUP, square, count, width, j);
}

static void scale(double *row, double factor, int64_t first, int64_t width)
{
    for (int64_t j = first / ROW_PADDING * ROW_PADDING; j < width; j += LANES)
        store(row + j, load(row + j) * factor);
}

INLINE void update_from(const int vectors, const int two, double *restrict m, int64_t size,
                        const double *a, const double *b, const double *x, double *product,
                        int64_t j)
{
    vec sum[4], along_a[4], along_b[4];
    for (int g = 0; g < vectors; g++) {
        sum[g] = splat(0);
        along_a[g] = load(a + j + g * LANES);
        along_b[g] = two ? load(b + j + g * LANES) : along_a[g];
    }
    m += j;
    for (int64_t i = 0, width = padded(size); i < size; i++, m += width) {
        for (int g = 0; g < vectors; g++) {
            const vec change = two ? a[i] * along_b[g] + b[i] * along_a[g] : a[i] * along_a[g];
            const vec changed = load(m + g * LANES) - change;
            store(m + g * LANES, changed);
            sum[g] += x[i] * changed;
        }
    }
    for (int g = 0; g < vectors; g++) store(product + j + g * LANES, sum[g]);
}

INLINE void update_as(const int two, double *m, int64_t size, const double *a, const double *b,
                      const double *x, double *product)
{
    int64_t j = 0;
    for (; j + 3 * LANES < size; j += 4 * LANES) update_from(4, two, m, size, a, b, x, product, j);
    if (j + 2 * LANES < size) update_from(3, two, m, size, a, b, x, product, j);
    else if (j + LANES < size) update_from(2, two, m, size, a, b, x, product, j);
    else if (j < size) update_from(1, two, m, size, a, b, x, product, j);
}

static void update(double *m, int64_t size, const double *a, const double *b, const double *x,
                   double *product)
{
    if (b) update_as(1, m, size, a, b, x, product);
    else update_as(0, m, size, a, a, x, product);
}

/* Row r of the inverse is zero beyond column r, so a block of columns begins at its own row. */
static void invert_factor(const double *factor, int64_t count, int64_t width, double *inverse,
                          double *squares)
{
    fill(squares, 0, width);
    for (int64_t r = 0; r < count; r++) {
        double *own = inverse + r * width;
        const double inverse_root = 1 / factor[r * width + r];
        fill(own, 0, padded(r + 1));
        own[r] = 1;
        for (int64_t j = 0; j <= r; j += ROW_PADDING) {
            vec sum[GROUP];
            for (int g = 0; g < GROUP; g++) sum[g] = load(own + j + g * LANES);
            for (int64_t k = j; k < r; k++)
                for (int g = 0; g < GROUP; g++)
                    sum[g] -= factor[k * width + r] * load(inverse + k * width + j + g * LANES);
            for (int g = 0; g < GROUP; g++) {
                const vec value = sum[g] * inverse_root;
                store(own + j + g * LANES, value);
                store(squares + j + g * LANES, load(squares + j + g * LANES) + value * value);
            }
        }
    }
}

static void add_multiple(double *to, double factor, const double *from, int64_t width)
{
    for (int64_t j = 0; j < width; j += LANES)
        store(to + j, load(to + j) + factor * load(from + j));
}

static void smooth(const double *row, int64_t width, const double *rates, double learns,
                   const double *held, double *level, double *factor, double *errors)
{
    for (int64_t j = 0; j < width; j += LANES) {
        const vec deseasoned = load(row + j) - load(factor + j), before = load(level + j);
        const vec surprise = deseasoned - before, move = load(rates + j) * surprise;
        store(errors + j, deseasoned - load(held + j));
        store(level + j, before + move);
        store(factor + j, load(factor + j) + learns * (surprise - move));
    }
}
