/* The top level of a plan file: which portions it cuts, and the channels that this takes. */
#include "libplanner/given/given.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/branch/policy.h"
#include "libplanner/given/reader.h"
#include "support/array.h"
#include "support/units.h"

#define RATE_ROUNDING 1e-9

static bc_status read_portion(bc_given *given, const bc_tree_node *key)
{
    bc_title_reader *reader = &given->reader;
    uint32_t portion;
    bc_field segments;
    BC_TRY(bc_value_portion(reader, key, "the plan", NULL, &portion));
    const char *name = given->title.portions[portion].name;
    if (given->durations[portion])
        return bc_refuse(reader, key, "portion \"%s\" is given twice", name);
    BC_TRY(bc_given_require(given, bc_tree_value(&reader->tree, key), "segments", BC_TREE_LIST,
                            &segments));
    if (segments.value->count == 0)
        return bc_refuse(reader, segments.key, "portion \"%s\" has no segments", name);
    given->durations[portion] = segments.value;
    given->counts[portion] = segments.value->count;
    given->channels += segments.value->count;
    if (given->channels > BC_MAX_CHANNELS)
        return bc_refuse_past_limit(reader, key, "there are more segments than the limit of %d",
                                    BC_MAX_CHANNELS);
    return BC_OK;
}

static bc_status read_portions(bc_given *given)
{
    const bc_title *title = &given->title;
    const bc_tree *tree = &given->reader.tree;
    bc_field portions;
    BC_TRY(bc_given_require(given, tree->nodes, "portions", BC_TREE_MAPPING, &portions));
    for (uint32_t i = 0; i < title->portion_count; i++)
        if (!bc_name_index_put(&given->reader.portions, title->portions[i].name, i))
            return bc_fail_memory(given->reader.error);
    for (const bc_tree_node *key = bc_tree_first(tree, portions.value); key;
         key = bc_tree_next_key(tree, key))
        BC_TRY(read_portion(given, key));
    for (uint32_t i = 0; i < title->portion_count; i++)
        if (!given->durations[i])
            return bc_refuse(&given->reader, portions.key,
                             "portion \"%s\" is left out; give its segments",
                             title->portions[i].name);
    return BC_OK;
}

/* The channels' own rates must fit the server together, and a lane each. */
static bc_status check_rates(bc_given *given, const bc_tree_node *place, double lane_rate)
{
    double total = 0;
    for (uint32_t i = 0; i < given->channels; i++) {
        total += given->rates[i];
        if (given->rates[i] > lane_rate)
            return bc_refuse(&given->reader, place,
                             "channel %u has a rate of %s, but channel_rate, that of a lane, is %s",
                             i, bc_format_number(given->rates[i], 10).text,
                             bc_format_number(lane_rate, 10).text);
    }
    if (total > given->title.bandwidth * (1 + RATE_ROUNDING))
        return bc_refuse(&given->reader, place,
                         "the rates add up to %s, which exceeds the server's bandwidth of %s",
                         bc_format_number(total, 10).text,
                         bc_format_number(given->title.bandwidth, 10).text);
    return BC_OK;
}

/*
 * Unless the file gives a rate, its segments share a `bandwidth` equally; or, if they have rates of
 * their own, a lane is as fast as the fastest.
 */
static bc_status fit_server(bc_given *given)
{
    bc_title_reader *reader = &given->reader;
    const bc_title *title = &given->title;
    bc_field field;
    double rate = title->channels ? title->channel_rate : title->bandwidth / given->channels;
    for (uint32_t i = 0; given->rates && i < given->channels; i++)
        rate = fmax(i > 0 ? rate : 0, given->rates[i]);
    BC_TRY(bc_given_find(given, reader->tree.nodes, "channel_rate", BC_TREE_TEXT, &field));
    const bc_value_range range = {BC_QUANTITY_NUMBER, .most = INFINITY, .positive = true};
    BC_TRY(bc_field_real(reader, &field, range, &rate));
    const bc_tree_node *place = field.key ? field.key : reader->tree.nodes;
    if (title->channels && fabs(rate / title->channel_rate - 1) > RATE_ROUNDING)
        return bc_refuse(reader, place, "channel_rate is %s, but the title's is %s; leave it out",
                         bc_format_number(rate, 10).text,
                         bc_format_number(title->channel_rate, 10).text);
    if (title->channels && given->channels > title->channels)
        return bc_refuse(reader, reader->tree.nodes,
                         "there are %u segments, but the title has %u channels, and each carries "
                         "one; try --set server.channels=%u",
                         given->channels, title->channels, given->channels);
    if (given->rates)
        BC_TRY(check_rates(given, place, rate));
    else if (!title->channels && given->channels * rate > title->bandwidth * (1 + RATE_ROUNDING))
        return bc_refuse(reader, place,
                         "%u channels at a rate of %s exceed the server's bandwidth of %s",
                         given->channels, bc_format_number(rate, 10).text,
                         bc_format_number(title->bandwidth, 10).text);
    for (const bc_title_client *client = title->clients;
         client < title->clients + title->client_count; client++)
        if (client->bandwidth > 0 && bc_channels_within(client->bandwidth, rate) < 1)
            return bc_refuse(reader, place,
                             "a channel at a rate of %s exceeds the bandwidth of client \"%s\"",
                             bc_format_number(rate, 10).text, client->name);
    given->channel_rate = rate;
    return BC_OK;
}

bc_status bc_given_open(const char *path, const bc_title *title, bc_given **given, bc_error *error)
{
    bc_given *made = *given = calloc(1, sizeof **given);
    if (!made)
        return bc_fail_memory(error);
    made->title = *title;
    made->title.file = (char *)path;
    made->reader = (bc_title_reader){.title = &made->title, .error = error};
    made->durations = bc_array_new(title->portion_count, sizeof(const bc_tree_node *));
    made->counts = bc_array_new(title->portion_count, sizeof *made->counts);
    if (!made->durations || !made->counts)
        return bc_fail_memory(error);
    BC_TRY(bc_tree_read(&made->reader.tree, path, BC_MAX_TITLE_FILE_BYTES, error));
    BC_TRY(read_portions(made));
    BC_TRY(bc_given_read_rates(made));
    return fit_server(made);
}

void bc_given_destroy(bc_given *given)
{
    if (!given)
        return;
    bc_tree_clear(&given->reader.tree);
    bc_name_index_clear(&given->reader.portions);
    bc_name_index_clear(&given->reader.clients);
    free(given->durations);
    free(given->counts);
    free(given->rates);
    free(given);
}

uint32_t bc_given_channels(const bc_given *given)
{
    return given->channels;
}

double bc_given_channel_rate(const bc_given *given)
{
    return given->channel_rate;
}

static bc_status assign_lanes(bc_given *given, const bc_problem *problem, bc_plan *plan)
{
    if (problem->title->choice != BC_CHOICE_AT_BRANCH)
        return bc_given_read_lanes(given, plan);
    BC_TRY(bc_given_read_policies(given, plan));
    BC_TRY(bc_given_read_lanes(given, plan));
    bc_status status = bc_policies_complete(problem, plan, given->reader.error);
    if (status == BC_ERR_INFEASIBLE)
        bc_error_locate(given->reader.error, "%s", given->title.file);
    return status;
}

bc_status bc_given_plan(bc_given *given, const bc_problem *problem, bc_plan **plan)
{
    bc_status status = bc_given_cut(given, problem, plan);
    if (status == BC_OK)
        status = (given->rates ? bc_given_look_ahead : assign_lanes)(given, problem, *plan);
    if (status != BC_OK) {
        bc_plan_destroy(*plan);
        *plan = NULL;
    }
    return status;
}
