/* A back end defines LANES and KERNELS, the name of its table, and includes this file. */
#include "simd/array_loops.h"
#include "simd/dense_loops.h"
#include "simd/order_loops.h"

const kernel_table KERNELS = {
    .add_products = add_products,
    .eliminate = eliminate,
    .scale = scale,
    .update = update,
    .invert_factor = invert_factor,
    .add_multiple = add_multiple,
    .smooth = smooth,
    .logarithms = logarithms,
    .exponentials = exponentials,
    .weigh_lags = weigh_lags_side_by_side,
    .subtract_harmonics = subtract_harmonics,
    .select_among_few = select_among_few,
    .count_below = count_below,
    .medians_around = medians_around,
};
