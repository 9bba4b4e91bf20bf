#include "gateway/sessions/query.h"

#include <string.h>

#include "support/text.h"
#include "support/units.h"

bc_status bc_query_read(const bc_exchange *exchange, bc_name_list *path, bc_settings *settings,
                        bc_error *error)
{
    static const char *const names[] = {"client", "path", "capacity", "seek",
                                        "resume", "plan", NULL};
    *path = (bc_name_list){0};
    BC_TRY(bc_exchange_check_parameters(exchange, names, error));
    settings->client = bc_exchange_parameter(exchange, "client");
    settings->resume = bc_exchange_parameter(exchange, "resume");

    const char *text = bc_exchange_parameter(exchange, "capacity");
    uint64_t capacity = 0;
    settings->auto_capacity = text && strcmp(text, "auto") == 0;
    if (text && !settings->auto_capacity &&
        (bc_parse_whole(text, &capacity, NULL) != BC_OK || capacity < 1 || capacity > UINT32_MAX))
        return bc_fail(error, BC_ERR_INPUT,
                       "capacity: \"%s\" is not a number of lanes, such as 2, or auto",
                       bc_text_excerpt(text).text);
    settings->capacity = (uint32_t)capacity;

    text = bc_exchange_parameter(exchange, "seek");
    if (text && (bc_parse_time(text, &settings->seek_s, NULL) != BC_OK || settings->seek_s < 0))
        return bc_fail(error, BC_ERR_INPUT, "seek: \"%s\" is not a position, such as 90 or 1:30",
                       bc_text_excerpt(text).text);

    text = bc_exchange_parameter(exchange, "path");
    if (text && bc_name_list_split(path, text, error) != BC_OK) {
        bc_error_locate(error, "path");
        return error->status;
    }
    settings->path = path->items;
    settings->path_length = path->count;
    return BC_OK;
}
