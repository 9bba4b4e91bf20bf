#include "libplanner/title/title.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/sized.h"
#include "support/text.h"

const char *const bc_choice_names[] = {"upfront", "deferred", "at-branch", NULL};
const char *const bc_convert_names[] = {"auto", "never", "browser", "always", NULL};

static void clear_portion(bc_title_portion *portion)
{
    for (uint32_t i = 0; i < portion->subtitle_count; i++) {
        free(portion->subtitles[i].language);
        free(portion->subtitles[i].file);
    }
    free(portion->subtitles);
    free(portion->name);
    free(portion->file);
    free(portion->curve);
    free(portion->successors);
    bc_prompt_clear(&portion->prompt);
}

void bc_title_destroy(bc_title *title)
{
    if (!title)
        return;
    if (title->media)
        title->destroy_media(title->media);
    for (uint32_t i = 0; i < title->portion_count; i++)
        clear_portion(&title->portions[i]);
    for (uint32_t i = 0; i < title->client_count; i++) {
        free(title->clients[i].name);
        free(title->clients[i].path);
    }
    for (uint32_t i = 0; i < title->override_count; i++)
        free(title->overrides[i]);
    for (uint32_t i = 0; i < title->warning_count; i++)
        free(title->warnings[i]);
    bc_story_release(title->story);
    free(title->overrides);
    free(title->network_override);
    free(title->portions);
    free(title->clients);
    free(title->card.description);
    free(title->card.poster);
    free(title->poster_file);
    free(title->name);
    free(title->file);
    free(title);
}

void bc_title_locate(const bc_title *title, uint32_t line, bc_error *error)
{
    if (line >= BC_LINE_OF_OVERRIDES)
        bc_error_locate(error, "--set %s",
                        bc_text_excerpt(title->overrides[line - BC_LINE_OF_OVERRIDES]).text);
    else if (line > BC_LINE_OF_NETWORK_FILE)
        bc_error_locate(error, "%s:%u", title->network_override, line - BC_LINE_OF_NETWORK_FILE);
    else if (line == BC_LINE_OF_NETWORK_FILE)
        bc_error_locate(error, "--network %s", title->network_override);
    else
        bc_error_locate(error, "%s:%u", title->file, line);
}

void bc_title_warn(bc_title *title, uint32_t line, const char *format, ...)
{
    bc_error warning = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning.message, sizeof warning.message, format, arguments);
    va_end(arguments);
    bc_title_locate(title, line, &warning);
    char *copy = title->warning_count < BC_MAX_WARNINGS ? strdup(warning.message) : NULL;
    if (copy)
        title->warnings[title->warning_count++] = copy;
}

const char *bc_title_warning(const bc_title *title, size_t index)
{
    return index < title->warning_count ? title->warnings[index] : NULL;
}

bool bc_title_links_to(const bc_title_portion *from, uint32_t to)
{
    for (uint32_t i = 0; i < from->successor_count; i++)
        if (from->successors[i].portion == to)
            return true;
    return false;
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

double bc_title_least_client_bandwidth(const bc_title *title)
{
    double least = INFINITY;
    for (uint32_t i = 0; i < title->client_count; i++)
        least = fmin(least, title->clients[i].bandwidth);
    return least;
}

uint64_t bc_title_least_disk_bytes(const bc_title *title)
{
    uint64_t least = 0;
    for (uint32_t i = 0; i < title->client_count; i++)
        if (title->clients[i].disk_bytes > 0 &&
            (least == 0 || title->clients[i].disk_bytes < least))
            least = title->clients[i].disk_bytes;
    return least;
}
