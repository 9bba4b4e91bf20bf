#include "gateway/sessions/query.h"

#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

static char *trim(char *name)
{
    name += strspn(name, " ");
    for (size_t length = strlen(name); length > 0 && name[length - 1] == ' '; length--)
        name[length - 1] = '\0';
    return name;
}

static bc_status read_path(const char *text, bc_query *query, bc_settings *settings,
                           bc_error *error)
{
    size_t count = 1;
    for (const char *comma = text; (comma = strchr(comma, ',')); comma++)
        count++;
    char *rest = query->text = strdup(text);
    query->path = bc_array_new(count, sizeof *query->path);
    if (!query->text || !query->path)
        return bc_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        query->path[i] = trim(strsep(&rest, ","));
        if (!*query->path[i])
            return bc_fail(error, BC_ERR_INPUT, "path: portion %zu has no name", i + 1);
    }
    settings->path = query->path;
    settings->path_length = count;
    return BC_OK;
}

bc_status bc_query_read(const bc_exchange *exchange, bc_query *query, bc_settings *settings,
                        bc_error *error)
{
    static const char *const names[] = {"client", "path", "capacity", "seek", NULL};
    *query = (bc_query){0};
    BC_TRY(bc_exchange_check_parameters(exchange, names, error));
    settings->client = bc_exchange_parameter(exchange, "client");

    const char *text = bc_exchange_parameter(exchange, "capacity");
    uint64_t capacity = 0;
    if (text &&
        (bc_parse_whole(text, &capacity, NULL) != BC_OK || capacity < 1 || capacity > UINT32_MAX))
        return bc_fail(error, BC_ERR_INPUT, "capacity: \"%s\" is not a number of lanes, such as 2",
                       bc_text_excerpt(text).text);
    settings->capacity = (uint32_t)capacity;

    text = bc_exchange_parameter(exchange, "seek");
    if (text && (bc_parse_time(text, &settings->seek_s, NULL) != BC_OK || settings->seek_s < 0))
        return bc_fail(error, BC_ERR_INPUT, "seek: \"%s\" is not a position, such as 90 or 1:30",
                       bc_text_excerpt(text).text);

    text = bc_exchange_parameter(exchange, "path");
    return text ? read_path(text, query, settings, error) : BC_OK;
}

void bc_query_clear(bc_query *query)
{
    free(query->text);
    free(query->path);
}
