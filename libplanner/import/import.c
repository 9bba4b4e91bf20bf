#include "libplanner/import/import.h"

#include <stdio.h>
#include <stdlib.h>

#include "support/array.h"

typedef char place_text[512];

static bc_media_source describe(const bc_title *title, const bc_title_portion *portion,
                                place_text place)
{
    snprintf(place, sizeof(place_text), "%s:%u: portion \"%s\"", title->file, portion->line,
             portion->name);
    return (bc_media_source){place, portion->file, portion->from_s, portion->to_s};
}

static bc_status store(bc_title_portion *portion, const bc_media_measurement *measured,
                       bc_error *error)
{
    bc_curve_point *curve = bc_array_new(measured->curve_count, sizeof *curve);
    if (!curve)
        return bc_fail_memory(error);
    for (uint32_t i = 0; i < measured->curve_count; i++)
        curve[i] = (bc_curve_point){measured->curve[i].offset_bytes, measured->curve[i].time_s};
    free(portion->curve);
    portion->curve = curve;
    portion->curve_count = measured->curve_count;
    portion->duration_s = measured->duration_s;
    portion->size_bytes = measured->size_bytes;
    return BC_OK;
}

bc_status bc_import_measure(bc_title *title, const bc_media_hooks *hooks, bc_error *error)
{
    bc_media_source *sources = bc_array_new(title->portion_count, sizeof *sources);
    bc_media_measurement *results = bc_array_new(title->portion_count, sizeof *results);
    place_text *places = bc_array_new(title->portion_count, sizeof *places);
    bc_status status = sources && results && places ? BC_OK : bc_fail_memory(error);
    size_t count = 0;
    for (uint32_t i = 0; status == BC_OK && i < title->portion_count; i++)
        if (title->portions[i].content == BC_CONTENT_MEDIA)
            sources[count++] = describe(title, &title->portions[i], places[i]);
    if (status == BC_OK)
        status = bc_media_measure(sources, count, hooks, results, error);

    bc_title_portion *portion = title->portions;
    for (size_t i = 0; i < count; i++, portion++) {
        while (portion->content != BC_CONTENT_MEDIA)
            portion++;
        if (status == BC_OK)
            status = store(portion, &results[i], error);
        free(results[i].curve);
    }
    free(places);
    free(results);
    free(sources);
    return status;
}

bc_status bc_import_write(const bc_title *title, uint32_t portion, int fd,
                          const bc_media_hooks *hooks, bc_error *error)
{
    const bc_title_portion *it = &title->portions[portion];
    place_text place;
    bc_media_source source = describe(title, it, place);
    bc_media_measurement measured = {.duration_s = it->duration_s, .size_bytes = it->size_bytes};
    return bc_media_write(&source, &measured, fd, hooks, error);
}
