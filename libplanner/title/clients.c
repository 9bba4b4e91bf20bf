/* The `clients` of a title. */
#include "libplanner/title/overrides.h"
#include "libplanner/title/sections.h"
#include "support/array.h"

#define LEAST_DISK_BYTES 1e4 /* anything less has surely lost its unit */

enum {
    NAME,
    PATH,
    CAPACITY,
    BANDWIDTH,
    WEIGHT,
    DISK,
    KEYS
};

static const char *const keys[KEYS + 1] = {"name",      "path",   "capacity",
                                           "bandwidth", "weight", "disk"};

const bc_section bc_clients_section = {"clients", keys, .has_items = true};

static bc_status read_name(bc_title_reader *reader, const bc_tree_node *node, const bc_field *field,
                           bc_title_client *client)
{
    if (!field->value)
        return bc_refuse(reader, node, "this client needs a name");
    BC_TRY(bc_value_name(reader, field->value, "a client", &client->name));
    const bc_title_client *clients = reader->title->clients;
    uint32_t earlier = bc_name_index_find(&reader->clients, client->name);
    if (earlier != BC_NONE)
        return bc_refuse(reader, field->value, "client \"%s\" is repeated from line %u",
                         client->name, clients[earlier].line);
    return bc_name_index_put(&reader->clients, client->name, (uint32_t)(client - clients))
               ? BC_OK
               : bc_fail_memory(reader->error);
}

static bc_status read_path(bc_title_reader *reader, const bc_tree_node *path,
                           bc_title_client *client)
{
    uint32_t length = bc_value_count(reader, path);
    if (path->kind == BC_TREE_MAPPING || length == 0)
        return bc_refuse(reader, path, "the path of \"%s\" must list one or more portions",
                         client->name);
    if (length > BC_MAX_PATH_LENGTH)
        return bc_refuse_past_limit(reader, path,
                                    "the path of \"%s\" has %u portions, past the limit of %d",
                                    client->name, length, BC_MAX_PATH_LENGTH);
    client->path = bc_array_new(length, sizeof *client->path);
    if (!client->path)
        return bc_fail_memory(reader->error);
    client->path_length = length;
    const bc_tree_node *step =
        path->kind == BC_TREE_TEXT ? path : bc_tree_first(&reader->tree, path);
    for (uint32_t i = 0; i < length; i++, step = bc_tree_next(&reader->tree, step))
        BC_TRY(bc_value_portion(reader, step, "path", client->name, &client->path[i]));
    return BC_OK;
}

/*
 * A capacity counts channels, so it means nothing until the channels' rate is fixed. A server with
 * a bit rate takes either kind of client, and any server takes a client with a bit rate.
 */
static bc_status read_reception(bc_title_reader *reader, const bc_tree_node *node,
                                const bc_field *fields, bc_title_client *client)
{
    BC_TRY(
        bc_field_bandwidth(reader, &fields[BANDWIDTH], &client->bandwidth, &client->bandwidth_bps));
    if (fields[CAPACITY].key && fields[BANDWIDTH].key)
        return bc_refuse(reader, fields[BANDWIDTH].key,
                         "client \"%s\" gives both a capacity and a bandwidth; keep one",
                         client->name);
    bool by_bandwidth = reader->title->channels == 0;
    if ((fields[CAPACITY].key || fields[BANDWIDTH].key) &&
        (reader->title->bandwidth_bps > 0 || client->bandwidth_bps > 0))
        by_bandwidth = fields[BANDWIDTH].key != NULL;
    const bc_field *wanted = &fields[by_bandwidth ? BANDWIDTH : CAPACITY];
    const bc_field *other = &fields[by_bandwidth ? CAPACITY : BANDWIDTH];
    if (other->key)
        return bc_refuse(reader, other->key,
                         "the server gives %s, so client \"%s\" needs a %s in place of its %s%s",
                         by_bandwidth ? "a bandwidth" : "channels", client->name, wanted->name,
                         other->name, by_bandwidth ? "" : ", or a bit rate such as 8M");
    if (!wanted->key)
        return bc_refuse(reader, node, "client \"%s\" needs a %s: %s", client->name, wanted->name,
                         by_bandwidth ? "what it can receive, in units of the bit rate or as in 8M"
                                      : "how many channels it can receive at once");
    if (by_bandwidth)
        return BC_OK;
    BC_TRY(bc_field_whole(reader, wanted, 1, UINT32_MAX, &client->capacity));
    client->capacity = BC_MIN(client->capacity, BC_MAX_CAPACITY);
    return BC_OK;
}

static bc_status read_client(bc_title_reader *reader, const bc_tree_node *node,
                             bc_title_client *client)
{
    bc_field fields[KEYS];
    BC_TRY(bc_fields_collect(reader, node, "a client", keys, fields));
    const bc_tree_node *name = fields[NAME].value;
    bc_overrides_apply(reader, &bc_clients_section, name ? bc_tree_text(&reader->tree, name) : NULL,
                       fields);
    bc_overrides_exclude(&fields[CAPACITY], &fields[BANDWIDTH]);
    client->line = node->line;
    client->weight = 1;
    BC_TRY(read_name(reader, node, &fields[NAME], client));
    if (fields[PATH].value)
        BC_TRY(read_path(reader, fields[PATH].value, client));
    else if (reader->title->start == BC_NONE)
        return bc_refuse(reader, node,
                         "client \"%s\" needs a path, unless the title has a start and its "
                         "portions say what comes next",
                         client->name);
    BC_TRY(read_reception(reader, node, fields, client));
    double disk_bytes = 0;
    BC_TRY(bc_field_real(reader, &fields[DISK],
                         (bc_value_range){BC_QUANTITY_SIZE, LEAST_DISK_BYTES, .most = 0x1p62},
                         &disk_bytes));
    client->disk_bytes = (uint64_t)disk_bytes;
    return bc_field_weight(reader, &fields[WEIGHT], &client->weight);
}

bc_status bc_read_clients(bc_title_reader *reader, const bc_field *field)
{
    bc_title *title = reader->title;
    uint32_t count = bc_value_count(reader, field->value);
    if (field->value->kind != BC_TREE_LIST || count == 0)
        return bc_refuse(reader, field->key,
                         "clients must be a list of one or more, as in "
                         "\"- {name: viewer, path: [opening], capacity: 2}\"");
    if (count > BC_MAX_CLIENTS)
        return bc_refuse_past_limit(reader, field->key,
                                    "there are %u clients, past the limit of %d", count,
                                    BC_MAX_CLIENTS);
    title->clients = bc_array_new(count, sizeof *title->clients);
    if (!title->clients)
        return bc_fail_memory(reader->error);

    double total_weight = 0;
    for (const bc_tree_node *node = bc_tree_first(&reader->tree, field->value); node;
         node = bc_tree_next(&reader->tree, node)) {
        bc_title_client *client = &title->clients[title->client_count++];
        BC_TRY(read_client(reader, node, client));
        total_weight += client->weight;
    }
    if (total_weight == 0)
        return bc_refuse(reader, field->key, "every client has weight 0; one needs more");
    return BC_OK;
}
