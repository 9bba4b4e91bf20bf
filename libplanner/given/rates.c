/* The channels' own rates, in the file of a plan that looks ahead. */
#include <math.h>

#include "libplanner/given/reader.h"
#include "libplanner/lookahead/emit.h"
#include "proto/schedule/lookahead.h"
#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

/* The key of a `look_ahead` that is a mapping, or NULL. Our own JSON has null for other plans. */
static const bc_tree_node *find_key(const bc_tree *tree)
{
    for (const bc_tree_node *key = bc_tree_first(tree, tree->nodes); key;
         key = bc_tree_next_key(tree, key))
        if (bc_text_same_keyword(bc_tree_text(tree, key), "look_ahead") &&
            bc_tree_value(tree, key)->kind == BC_TREE_MAPPING)
            return key;
    return NULL;
}

bc_status bc_given_read_rates(bc_given *given)
{
    bc_title_reader *reader = &given->reader;
    const bc_tree_node *key = find_key(&reader->tree);
    if (!key)
        return BC_OK;
    if (given->title.choice != BC_CHOICE_AT_BRANCH || given->title.channel_rate > 0)
        return bc_refuse(reader, key,
                         "to look ahead, the title needs \"choice: at-branch\", and a bandwidth "
                         "for the server and for each client");
    bc_field list, rate;
    BC_TRY(bc_given_require(given, reader->tree.nodes, "segments", BC_TREE_LIST, &list));
    if (list.value->count != given->channels)
        return bc_refuse(reader, list.key,
                         "the portions have %u segments, but there are rates for %u",
                         given->channels, list.value->count);
    double *next = given->rates = bc_array_new(given->channels, sizeof *given->rates);
    if (!next)
        return bc_fail_memory(reader->error);
    const bc_value_range range = {BC_QUANTITY_NUMBER, .most = INFINITY, .positive = true};
    double least = BC_MIN_RATE_BPS / bc_title_bitrate_bps(&given->title);
    BC_EACH_ITEM (given, segment, list.value) {
        BC_TRY(bc_given_require(given, segment, "rate", BC_TREE_TEXT, &rate));
        BC_TRY(bc_field_real(reader, &rate, range, next));
        if (*next++ < least)
            return bc_refuse(reader, rate.key, "a channel must carry at least %s",
                             bc_format_rate(BC_MIN_RATE_BPS).text);
    }
    return BC_OK;
}

bc_status bc_given_look_ahead(bc_given *given, const bc_problem *problem, bc_plan *plan)
{
    bc_error *error = given->reader.error;
    for (uint32_t i = 0; i < plan->client_count; i++)
        if (plan->clients[i].path_length > 0)
            return bc_refuse(&given->reader, find_key(&given->reader.tree),
                             "a plan that looks ahead serves every walk alike, but client \"%s\" "
                             "has a path; leave that out",
                             plan->clients[i].name);
    bc_status status = bc_lookahead_take_rates(problem, given->rates, plan, error);
    if (status == BC_OK)
        status = bc_lookahead_check_clients(plan, error);
    if (status == BC_ERR_INFEASIBLE || status == BC_ERR_LIMIT)
        bc_error_locate(error, "%s", given->title.file);
    return status;
}
