/* A solution as JSON. docs/title.md lists the fields. */
#include <math.h>
#include <stdio.h>

#include "libplanner/cli/delivery.h"
#include "libplanner/cli/demand_report.h"
#include "libplanner/cli/describe.h"
#include "libplanner/cli/planning.h"
#include "proto/wire/announcement.h"

static json_t *describe_network(const bc_network *network)
{
    if (network->ideal)
        return json_string("ideal");
    json_t *object = json_pack("{sf sf sf sf sf sf sI}", "loss", network->loss, "burst",
                               network->burst_s, "join_latency", network->join_s, "leave_latency",
                               network->leave_s, "jitter", network->jitter_s, "confidence",
                               network->confidence, "mtu", (json_int_t)network->mtu);
    /* A version 1 plan has neither. */
    if (network->decode_bps > 0) {
        bc_json_set(&object, "worst_loss", bc_json_number(network->worst_loss));
        bc_json_set(&object, "decode_rate", bc_json_number(network->decode_bps));
    }
    return object;
}

static json_t *describe_parts(const bc_delay_parts *parts)
{
    json_t *object = json_object();
    for (size_t i = 0; i < parts->count; i++)
        bc_json_set(&object, parts->items[i].name, bc_json_number(parts->items[i].delay_s));
    return object;
}

static const char *option_name(const bc_plan *plan, uint32_t portion)
{
    return portion == BC_NONE ? "." : plan->portions[portion].name;
}

static void add_prompt(json_t **object, const bc_plan *plan, const bc_prompt *prompt)
{
    json_t *labels = json_object();
    for (uint32_t i = 0; i < prompt->label_count; i++)
        bc_json_set(&labels, option_name(plan, prompt->labels[i].portion),
                    bc_json_text(prompt->labels[i].text));
    bc_json_set(object, "prompt", bc_json_text(prompt->text));
    bc_json_set(object, "labels", labels);
    bc_json_set(
        object, "default",
        bc_json_text(prompt->has_default ? option_name(plan, prompt->default_portion) : NULL));
    bc_json_set(object, "wait", json_boolean(prompt->wait));
}

static json_t *describe_value(const bc_story_variable *variable, int32_t value)
{
    return variable->is_flag ? json_boolean(value) : json_integer(value);
}

static json_t *describe_state(const bc_story *story)
{
    json_t *state = json_object();
    for (const bc_story_variable *each = story->variables;
         each < story->variables + story->named_count; each++)
        bc_json_set(&state, each->name, describe_value(each, each->first_value));
    return state;
}

static void add_rules(json_t **object, const bc_story *story, const bc_portion *portion)
{
    const bc_rules *rules = portion->rules;
    json_t *set = json_object(), *add = json_object(), *conditions = json_object();
    for (uint32_t i = 0; i < rules->effect_count; i++) {
        const bc_effect *effect = &rules->effects[i];
        const bc_story_variable *variable = &story->variables[effect->variable];
        bc_json_set(effect->adds ? &add : &set, variable->name,
                    describe_value(variable, effect->amount));
    }
    for (uint32_t i = 0; i < portion->successor_count; i++)
        if (rules->options[i].condition.text)
            bc_json_set(&conditions, story->rules[rules->options[i].portion].name,
                        bc_json_text(rules->options[i].condition.text));
    bc_json_set(object, "set", set);
    bc_json_set(object, "add", add);
    bc_json_set(object, "if", conditions);
    bc_json_set(object, "ask", json_boolean(!rules->takes_first));
}

static json_t *describe_portion(const bc_plan *plan, const bc_portion *portion, const char *file)
{
    static const char *const contents[] = {"pattern", "data", "media"};
    json_t *segments = json_array(), *next = json_object(), *object = json_object();
    for (uint32_t i = 0; i < portion->segment_count; i++)
        bc_json_append(&segments,
                       bc_json_number(plan->segments[portion->first_segment + i].duration_s));
    for (uint32_t i = 0; i < portion->successor_count; i++)
        bc_json_set(&next, plan->portions[portion->successors[i].portion].name,
                    bc_json_number(portion->successors[i].weight));

    bc_json_set(&object, "segments", segments);
    bc_json_set(&object, "first_channel", bc_json_count(portion->first_segment));
    bc_json_set(&object, "duration", bc_json_number(portion->duration_s));
    bc_json_set(&object, "size_bytes", bc_json_count(portion->size_bytes));
    bc_json_set(&object, "content", json_string(contents[portion->content]));
    bc_json_set(&object, "file", bc_json_text(file));
    bc_json_set(&object, "next", next);
    bc_json_set(&object, "choose_by", bc_json_number(portion->choose_by_s));
    add_prompt(&object, plan, &portion->prompt);
    if (plan->story)
        add_rules(&object, plan->story, portion);
    return object;
}

static json_t *describe_segment(const bc_solution *solution, uint32_t channel)
{
    bc_planned_segment segment;
    bc_solution_segment(solution, channel, &segment, sizeof segment);
    json_t *object = json_object();
    bc_json_set(&object, "portion", bc_json_text(solution->plan->portions[segment.portion].name));
    bc_json_set(&object, "start", bc_json_number(segment.start_s));
    bc_json_set(&object, "duration", bc_json_number(segment.duration_s));
    bc_json_set(&object, "rate", bc_json_number(segment.rate));
    bc_json_set(&object, "hold", bc_json_number(segment.hold_s));
    bc_json_set(&object, "ready", bc_json_number(segment.ready_s));
    if (solution->plan->timing.network.ideal)
        return object;
    bc_json_set(&object, "offset_bytes", bc_json_count(segment.offset_bytes));
    bc_json_set(&object, "size_bytes", bc_json_count(segment.size_bytes));
    bc_json_set(&object, "scheme", bc_json_count(segment.scheme));
    bc_json_set(&object, "blocks", bc_json_count(segment.blocks));
    bc_json_set(&object, "source_symbols", bc_json_count(segment.source_symbols));
    bc_json_set(&object, "repair_symbols", bc_json_count(segment.repair_symbols));
    return object;
}

/* Adds a position to a lane, and any empty lanes before that one. */
static void add_to_lane(json_t **lanes, uint32_t lane, uint32_t position)
{
    while (*lanes && json_array_size(*lanes) <= lane)
        bc_json_append(lanes, json_array());
    if (json_array_append_new(json_array_get(*lanes, lane), bc_json_count(position)) != 0) {
        json_decref(*lanes);
        *lanes = NULL;
    }
}

/* A client that chooses at the branch has a fixed schedule for the start portion alone. */
static json_t *describe_opening(const bc_plan *plan, const bc_policy *policy)
{
    json_t *lanes = json_array();
    for (uint32_t i = 0; policy && i < policy->opening.count; i++) {
        const bc_fetch *fetch = &policy->opening.fetches[i];
        add_to_lane(&lanes, fetch->lane,
                    fetch->segment - plan->portions[plan->start].first_segment);
    }
    return lanes;
}

static json_t *describe_lanes(const bc_plan *plan, const bc_client *client)
{
    if (client->path_length == 0)
        return describe_opening(plan, bc_plan_find_policy(plan, client->capacity));
    bc_download_list download_list;
    if (bc_download_list_init(&download_list, plan, client->path, client->path_length) != BC_OK)
        return NULL;
    json_t *lanes = json_array();
    for (uint32_t i = 0; i < download_list.count; i++)
        add_to_lane(&lanes, client->lane_of[i], download_list.entries[i].position);
    bc_download_list_clear(&download_list);
    return lanes;
}

static json_t *describe_client(const bc_solution *solution, uint32_t index)
{
    const bc_plan *plan = solution->plan;
    const bc_client *client = &plan->clients[index];
    const bc_forecast *forecast = &solution->forecasts[index];
    json_t *path = json_array(), *object = json_object();
    for (uint32_t step = 0; step < client->path_length; step++)
        bc_json_append(&path, bc_json_text(plan->portions[client->path[step]].name));

    bc_json_set(&object, "name", bc_json_text(client->name));
    bc_json_set(&object, "delay", bc_json_number(client->delay_s));
    bc_json_set(&object, "ideal_delay", bc_json_number(forecast->ideal_delay_s));
    bc_json_set(&object, "limit_delay", bc_json_number(solution->limits_s[index]));
    bc_json_set(&object, "capacity", bc_json_count(client->capacity));
    bc_json_set(&object, "weight", bc_json_number(client->weight));
    bc_json_set(&object, "buffer", bc_json_number(forecast->buffer_s));
    bc_json_set(&object, "buffer_bytes", bc_json_count(forecast->buffer_bytes));
    if (!plan->timing.network.ideal)
        bc_json_set(&object, "unicast_bytes", bc_json_count(solution->unicast_bytes[index]));
    bc_json_set(&object, "path", path);
    bc_json_set(&object, "lanes", describe_lanes(plan, client));
    return object;
}

static json_t *describe_fetches(const bc_fetch_list *list)
{
    json_t *pairs = json_array();
    for (uint32_t i = 0; i < list->count; i++)
        bc_json_append(
            &pairs, json_pack("[ii]", (int)list->fetches[i].segment, (int)list->fetches[i].lane));
    return pairs;
}

static json_t *describe_branch(const bc_branch *branch, uint32_t capacity, uint32_t link_count)
{
    json_t *times = json_array(), *links = json_array();
    for (uint32_t lane = 0; lane < capacity; lane++)
        bc_json_append(&times, bc_json_number(branch->free_s[lane]));
    for (uint32_t link = 0; link < link_count; link++) {
        json_t *order = json_array();
        for (uint32_t lane = 0; lane < capacity; lane++)
            bc_json_append(&order, bc_json_count(branch->lane_order[link * capacity + lane]));
        bc_json_append(&links, json_pack("{so so}", "rest", describe_fetches(&branch->rest[link]),
                                         "lane_order", order));
    }
    return json_pack("{so so so}", "free", times, "prefetch", describe_fetches(&branch->prefetch),
                     "links", links);
}

static json_t *describe_policies(const bc_plan *plan)
{
    json_t *policies = json_array();
    for (const bc_policy *policy = plan->policies; policy < plan->policies + plan->policy_count;
         policy++) {
        json_t *portions = json_object();
        for (uint32_t i = 0; i < plan->portion_count; i++)
            if (policy->branches[i].free_s)
                bc_json_set(&portions, plan->portions[i].name,
                            describe_branch(&policy->branches[i], policy->capacity,
                                            plan->portions[i].successor_count));
        bc_json_append(&policies,
                       json_pack("{si so so}", "capacity", (int)policy->capacity, "opening",
                                 describe_fetches(&policy->opening), "portions", portions));
    }
    return policies;
}

/* A stored plan does not record how it was found. */
static void add_method(json_t **root, const bc_summary *summary, bool stored)
{
    static const char *const endings[] = {NULL, "time-limit", "interrupted"};
    double gap = 1 - summary->lower_bound_s / summary->weighted_delay_s;
    bc_json_set(root, "method", bc_json_text(stored ? NULL : bc_method_name(summary->method)));
    bc_json_set(root, "optimal", stored ? json_null() : json_boolean(summary->optimal));
    bc_json_set(root, "stopped", bc_json_text(endings[summary->ending]));
    bc_json_set(root, "weighted_delay", bc_json_number(summary->weighted_delay_s));
    bc_json_set(root, "ideal_delay", bc_json_number(summary->ideal_delay_s));
    bc_json_set(root, "limit_delay", bc_json_number(summary->limit_delay_s));
    bc_json_set(root, "lower_bound", bc_json_number(summary->lower_bound_s));
    bc_json_set(root, "gap", bc_json_number(stored ? NAN : fmax(0, gap)));
    bc_json_set(root, "lps_solved", bc_json_count(summary->lps_solved));
}

static void add_channel_bounds(json_t **root, const bc_solve_stats *stats)
{
    if (stats->least_channels)
        bc_json_set(root, "channels_lower_bound", bc_json_count(stats->least_channels));
    if (stats->advised_channels) {
        bc_json_set(root, "advised_channels", bc_json_count(stats->advised_channels));
        bc_json_set(root, "advised_delay", bc_json_number(stats->advised_delay_s));
    }
}

static void add_delivery(json_t **root, const bc_plan *plan, const bc_summary *summary)
{
    bc_delivery delivery = bc_delivery_forecast(plan);
    bc_json_set(root, "delay_at_twice_loss", bc_json_number(summary->twice_loss_delay_s));
    bc_json_set(root, "package_bytes", bc_json_count(delivery.package_bytes));
    bc_json_set(root, "reserve_bytes", bc_json_count(delivery.reserve_bytes));
    bc_json_set(root, "plan_bytes", bc_json_count(delivery.plan_bytes));
    bc_json_set(root, "announcement_rate",
                bc_json_number(
                    delivery.plan_bytes
                        ? bc_announcement_wire_bps(plan, delivery.plan_bytes, plan->group.version)
                        : NAN));
    bc_json_set(root, "plan_fetch_time", bc_json_number(delivery.fetch_s));
}

/* The most that any walk takes of a receiver. */
static json_t *describe_lookahead(const bc_plan *plan, double lane_bps)
{
    if (!bc_plan_looks_ahead(plan))
        return json_null();
    const bc_lookahead *needs = &plan->lookahead;
    return json_pack("{sf sf si si}", "bandwidth", needs->bandwidth, "wire_rate",
                     needs->bandwidth / plan->timing.channel_rate * lane_bps, "capacity",
                     (int)needs->capacity, "groups", (int)needs->groups);
}

static void add_wire(json_t **root, const bc_plan *plan, const bc_summary *summary, bool stored)
{
    bc_json_set(root, "channels", bc_json_count(summary->channels));
    bc_json_set(root, "channel_rate", bc_json_number(summary->channel_rate));
    bc_json_set(root, "bitrate", bc_json_number(summary->bitrate_bps));
    bc_json_set(root, "payload_rate", bc_json_number(summary->payload_bps));
    bc_json_set(root, "wire_rate", bc_json_number(summary->wire_bps));
    double lane_bps = bc_timing_wire_bps(&plan->timing, plan->group.version);
    bc_json_set(root, "channel_wire_rate", bc_json_number(lane_bps));
    bc_json_set(root, "look_ahead", describe_lookahead(plan, lane_bps));
    bc_json_set(root, "on_demand", json_boolean(plan->timing.network.on_demand));
    bc_json_set(root, "demand", bc_demand_report_json(plan));
    bc_json_set(root, "network", describe_network(&plan->timing.network));
    if (!plan->timing.network.ideal) {
        bc_json_set(root, "symbol_bytes", bc_json_count(plan->timing.symbol_bytes));
        bc_json_set(root, "train_packets", bc_json_count(plan->timing.train_packets));
        add_delivery(root, plan, summary);
    }
    if (!stored)
        return;
    char group[BC_ADDRESS_TEXT_BYTES], digest[2 * BC_DIGEST_BYTES + 1];
    for (size_t i = 0; i < BC_DIGEST_BYTES; i++)
        snprintf(digest + 2 * i, 3, "%02x", plan->digest[i]);
    bc_json_set(root, "group", json_string(bc_address_format(&plan->group, group)));
    bc_json_set(root, "port", bc_json_count(plan->port));
    bc_json_set(root, "digest", json_string(digest));
    bc_json_set(root, "encrypted", json_boolean(plan->encryption.kind != BC_CIPHER_NONE));
}

json_t *bc_describe_json(const bc_solution *solution, const bc_title *title)
{
    const bc_plan *plan = solution->plan;
    json_t *portions = json_object(), *clients = json_array(), *segments = json_array();
    for (uint32_t i = 0; i < plan->portion_count; i++)
        bc_json_set(
            &portions, plan->portions[i].name,
            describe_portion(plan, &plan->portions[i], title ? title->portions[i].file : NULL));
    for (uint32_t i = 0; i < plan->client_count; i++)
        bc_json_append(&clients, describe_client(solution, i));
    for (uint32_t i = 0; i < plan->segment_count; i++)
        bc_json_append(&segments, describe_segment(solution, i));

    bc_summary summary;
    bc_solution_summary(solution, &summary, sizeof summary);
    json_t *root = json_object();
    bc_json_set(&root, "title", bc_json_text(plan->title));
    bc_json_set(&root, "overrides", bc_planning_overrides_json(title));
    add_method(&root, &summary, !title);
    add_channel_bounds(&root, &solution->on_channels);
    add_wire(&root, plan, &summary, !title);
    bc_json_set(&root, "allowances", describe_parts(&solution->allowances));
    if (solution->what_ifs.count)
        bc_json_set(&root, "delay_without", describe_parts(&solution->what_ifs));
    bc_json_set(&root, "choice", json_string(bc_choice_names[plan->choice]));
    bc_json_set(&root, "start",
                bc_json_text(plan->start == BC_NONE ? NULL : plan->portions[plan->start].name));
    if (plan->story)
        bc_json_set(&root, "state", describe_state(plan->story));
    bc_json_set(&root, "portions", portions);
    bc_json_set(&root, "clients", clients);
    bc_json_set(&root, "segments", segments);
    if (bc_plan_has_walks(plan))
        bc_json_set(&root, "policies", describe_policies(plan));
    return root;
}
