#include "proto/plan/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/story/walk.h"
#include "support/array.h"
#include "support/suggest.h"

bool bc_branch_init(bc_branch *branch, uint32_t capacity, uint32_t link_count)
{
    *branch = (bc_branch){.free_s = bc_array_new(capacity, sizeof(double)),
                          .rest = bc_array_new(link_count, sizeof(bc_fetch_list)),
                          .lane_order = bc_array_new(link_count, capacity * sizeof(uint32_t))};
    return branch->free_s && branch->rest && branch->lane_order;
}

static void clear_policy(bc_policy *policy, const bc_plan *plan)
{
    for (uint32_t p = 0; policy->branches && p < plan->portion_count; p++) {
        bc_branch *branch = &policy->branches[p];
        for (uint32_t i = 0; branch->rest && i < plan->portions[p].successor_count; i++)
            free(branch->rest[i].fetches);
        free(branch->rest);
        free(branch->lane_order);
        free(branch->prefetch.fetches);
        free(branch->free_s);
    }
    free(policy->branches);
    free(policy->opening.fetches);
}

void bc_plan_destroy(bc_plan *plan)
{
    if (!plan)
        return;
    for (uint32_t i = 0; plan->policies && i < plan->policy_count; i++)
        clear_policy(&plan->policies[i], plan);
    for (uint32_t i = 0; plan->clients && i < plan->client_count; i++) {
        free(plan->clients[i].name);
        free(plan->clients[i].path);
        free(plan->clients[i].lane_of);
    }
    for (uint32_t i = 0; plan->portions && i < plan->portion_count; i++) {
        free(plan->portions[i].name);
        free(plan->portions[i].successors);
        free(plan->portions[i].key_frames);
        bc_prompt_clear(&plan->portions[i].prompt);
    }
    for (uint32_t i = 0; plan->tracks && i < plan->track_count; i++) {
        free(plan->tracks[i].codec);
        free(plan->tracks[i].language);
        free(plan->tracks[i].name);
    }
    bc_story_release(plan->story);
    free(plan->tracks);
    free(plan->card.description);
    free(plan->card.poster);
    free(plan->roots);
    free(plan->policies);
    free(plan->lookahead.timings);
    free(plan->lookahead.earliest_s);
    free(plan->clients);
    free(plan->segments);
    free(plan->portions);
    free(plan->title);
    free(plan);
}

/* In lanes. */
static double sum_shares(const bc_plan *plan)
{
    double shares = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++)
        shares += bc_plan_lane_share(plan, i);
    return shares;
}

double bc_plan_bandwidth(const bc_plan *plan)
{
    return sum_shares(plan) * plan->timing.channel_rate;
}

double bc_plan_wire_bps(const bc_plan *plan, int ip_version)
{
    return sum_shares(plan) * bc_timing_wire_bps(&plan->timing, ip_version);
}

bool bc_plan_allocate_roots(bc_plan *plan)
{
    size_t count = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        plan->segments[i].first_root = (uint32_t)count;
        count += bc_plan_layout(plan, i).root_count;
    }
    free(plan->roots);
    plan->roots = count <= UINT32_MAX ? bc_array_new(count, sizeof *plan->roots) : NULL;
    return plan->roots != NULL;
}

bc_key_frame bc_portion_key_frame_at(const bc_portion *portion, double time_s)
{
    uint32_t low = 0, high = portion->key_frame_count; /* those below `low` are early enough */
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (portion->key_frames[middle].time_s <= time_s)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? portion->key_frames[low - 1] : (bc_key_frame){0, 0};
}

bc_status bc_plan_find_portion(const bc_plan *plan, const char *name, uint32_t *portion,
                               bc_error *error)
{
    for (*portion = 0; *portion < plan->portion_count; ++*portion)
        if (strcmp(plan->portions[*portion].name, name) == 0)
            return BC_OK;
    bc_suggestion suggestion = {.typed = name};
    for (uint32_t i = 0; i < plan->portion_count; i++)
        bc_suggestion_offer(&suggestion, plan->portions[i].name);
    return bc_fail(error, BC_ERR_INPUT, "the plan has no portion \"%s\"%s", name,
                   bc_suggestion_hint(&suggestion));
}

bool bc_client_is_path_of(const bc_client *client, const char *name)
{
    size_t length = strlen(name);
    return strncmp(client->name, name, length) == 0 && client->name[length] == '/';
}

bc_status bc_plan_find_client(const bc_plan *plan, const char *name, uint32_t *client,
                              bc_error *error)
{
    *client = BC_NONE;
    for (uint32_t i = 0; i < plan->client_count; i++) {
        const bc_client *listed = &plan->clients[i];
        if (strcmp(listed->name, name) == 0) {
            *client = i;
            return BC_OK;
        }
        if (bc_client_is_path_of(listed, name) &&
            (*client == BC_NONE || listed->weight > plan->clients[*client].weight))
            *client = i;
    }
    if (*client != BC_NONE)
        return BC_OK;

    bc_suggestion suggestion = {.typed = name};
    for (uint32_t i = 0; i < plan->client_count; i++)
        bc_suggestion_offer(&suggestion, plan->clients[i].name);
    if (suggestion.best || plan->client_count == 0)
        return bc_fail(error, BC_ERR_INPUT, "the plan has no client \"%s\"%s", name,
                       bc_suggestion_hint(&suggestion));
    return bc_fail(error, BC_ERR_INPUT, "the plan has no client \"%s\"; it has %u, such as \"%s\"",
                   name, plan->client_count, plan->clients[0].name);
}

const bc_policy *bc_plan_find_policy(const bc_plan *plan, uint32_t capacity)
{
    const bc_policy *best = NULL;
    for (uint32_t i = 0; i < plan->policy_count && plan->policies[i].capacity <= capacity; i++)
        best = &plan->policies[i];
    return best;
}

double bc_plan_weighted_delay_s(const bc_plan *plan)
{
    double sum_s = 0, weights = 0;
    for (uint32_t i = 0; i < plan->client_count; i++) {
        sum_s += plan->clients[i].weight * plan->clients[i].delay_s;
        weights += plan->clients[i].weight;
    }
    return weights > 0 ? sum_s / weights : 0;
}

uint32_t bc_portion_offer(const bc_portion *portion, const int32_t *state,
                          bool is_offered[BC_MAX_SUCCESSORS])
{
    for (uint32_t link = 0; link < portion->successor_count; link++)
        is_offered[link] = !portion->rules;
    if (!portion->rules)
        return portion->successor_count;
    uint32_t offered[BC_MAX_SUCCESSORS], count = bc_rules_offer(portion->rules, state, offered);
    for (uint32_t i = 0; i < count; i++)
        is_offered[offered[i]] = true;
    return count;
}

uint32_t bc_portion_find_link(const bc_portion *from, uint32_t to)
{
    for (uint32_t link = 0; link < from->successor_count; link++)
        if (from->successors[link].portion == to)
            return link;
    return BC_NONE;
}

void bc_plan_set_story(bc_plan *plan, bc_story *story)
{
    plan->story = story ? bc_story_retain(story) : NULL;
    for (uint32_t i = 0; story && i < plan->portion_count; i++)
        plan->portions[i].rules = &story->rules[i];
}

double bc_plan_choice_due_s(const bc_portion *portion)
{
    return bc_portion_asks(portion) ? fmax(0, portion->duration_s - portion->choose_by_s) : 0;
}
