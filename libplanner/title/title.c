#include "libplanner/title/title.h"

#include <stdlib.h>

#include "support/array.h"
#include "support/sized.h"

const char *const bc_choice_names[] = {"upfront", "deferred", "at-branch", NULL};

void bc_title_destroy(bc_title *title)
{
    if (!title)
        return;
    for (uint32_t i = 0; i < title->portion_count; i++) {
        free(title->portions[i].name);
        free(title->portions[i].file);
        free(title->portions[i].curve);
        free(title->portions[i].successors);
    }
    for (uint32_t i = 0; i < title->client_count; i++) {
        free(title->clients[i].name);
        free(title->clients[i].path);
    }
    free(title->portions);
    free(title->clients);
    free(title->name);
    free(title->file);
    free(title);
}

double bc_title_bitrate_bps(const bc_title *title)
{
    if (title->bitrate_bps > 0)
        return title->bitrate_bps;
    double bits = 0, duration_s = 0;
    for (uint32_t i = 0; i < title->portion_count; i++) {
        if (title->portions[i].size_bytes) {
            bits += 8 * (double)title->portions[i].size_bytes;
            duration_s += title->portions[i].duration_s;
        }
    }
    return duration_s > 0 ? bits / duration_s : BC_DEFAULT_BITRATE_BPS;
}

bc_status bc_title_source(const bc_title *title, size_t portion, bc_source *source, size_t size)
{
    if (portion >= title->portion_count)
        return BC_END;
    const bc_title_portion *own = &title->portions[portion];
    const bc_source whole = {.name = own->name,
                             .file = own->file,
                             .from_s = own->from_s,
                             .to_s = own->to_s,
                             .duration_s = own->duration_s,
                             .measured = !own->file || own->size_bytes > 0};
    bc_sized_copy(source, size, &whole, sizeof whole);
    return BC_OK;
}

static bool is_curve(const bc_curve_point *points, size_t count)
{
    if (count < 2 || count > UINT32_MAX || points[0].offset_bytes != 0 || points[0].time_s != 0)
        return false;
    for (size_t i = 1; i < count; i++)
        if (points[i].offset_bytes <= points[i - 1].offset_bytes ||
            !(points[i].time_s >= points[i - 1].time_s))
            return false;
    const bc_curve_point *last = &points[count - 1];
    return last->time_s >= BC_MIN_DURATION_S && last->time_s <= BC_MAX_DURATION_S &&
           last->offset_bytes <= BC_MAX_TITLE_BYTES;
}

bc_status bc_title_set_curve(bc_title *title, size_t portion, const bc_curve_point *points,
                             size_t point_count, bc_error *error)
{
    if (portion >= title->portion_count || !title->portions[portion].file)
        return bc_fail(error, BC_ERR_INPUT, "the title has no portion %zu with a file", portion);
    bc_title_portion *own = &title->portions[portion];
    if (!is_curve(points, point_count))
        return bc_fail(error, BC_ERR_INPUT,
                       "the curve of portion \"%s\" must run from (0, 0) to a size and a duration "
                       "within the limits, with rising offsets and no falling time",
                       own->name);
    bc_curve_point *curve = bc_array_copy(points, point_count, sizeof *points);
    if (!curve)
        return bc_fail_memory(error);
    free(own->curve);
    own->curve = curve;
    own->curve_count = (uint32_t)point_count;
    own->size_bytes = points[point_count - 1].offset_bytes;
    own->duration_s = points[point_count - 1].time_s;
    return BC_OK;
}
