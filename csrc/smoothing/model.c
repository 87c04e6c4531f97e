#include "smoothing/model.h"

hwc_layout hwc_layout_of(const hwc_model *model) { return layout_of(model); }

int64_t hwc_record_size(const hwc_model *model) { return record_size(model); }

int64_t hwc_row_size(const hwc_pool *pool)
{
    int64_t size = 0;
    for (int i = 0; i < pool->count; i++) size += hwc_record_size(&pool->models[i]);
    return size;
}
