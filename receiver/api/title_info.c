/* The public calls that describe a title. */
#include <branchcast/title_info.h>

#include <math.h>

#include "proto/plan/card.h"
#include "proto/ts.h"
#include "receiver/api/internal.h"
#include "receiver/api/sized.h"
#include "receiver/core/viewing/scheduling/choices.h"

_Static_assert(2 * BC_TS_PICTURE_START == 3 * BC_TS_TICKS_PER_S, "BC_FIRST_PICTURE_S is 1.5");

bc_status bc_receiver_card(bc_receiver *receiver, bc_title_card *card, size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan)
        return BC_AGAIN;
    const bc_usual_viewing usual = bc_plan_usual_viewing(plan);
    const bc_title_card ours = {
        .description = plan->card.description,
        .poster = plan->card.poster,
        .poster_bytes = plan->card.poster_bytes,
        .poster_type = bc_poster_type(plan->card.poster, plan->card.poster_bytes),
        .duration_s = usual.duration_s,
        .chooses = usual.chooses,
    };
    bc_sized_give(card, size, &ours, sizeof ours);
    return BC_OK;
}

bc_status bc_receiver_client(bc_receiver *receiver, size_t index, bc_client_info *client,
                             size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan || index >= plan->client_count)
        return plan ? BC_END : BC_AGAIN;
    const bc_client *listed = &plan->clients[index];
    bc_client_info ours = {
        .name = listed->name,
        .capacity = listed->capacity,
        .weight = listed->weight,
        .promised_delay_s = listed->delay_s,
        .duration_s = listed->path_length > 0 ? 0 : NAN,
    };
    for (uint32_t i = 0; i < listed->path_length; i++)
        ours.duration_s += plan->portions[listed->path[i]].duration_s;
    bc_sized_give(client, size, &ours, sizeof ours);
    return BC_OK;
}

bc_status bc_receiver_client_path(bc_receiver *receiver, size_t client, size_t index,
                                  const char **portion)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan || client >= plan->client_count || index >= plan->clients[client].path_length)
        return plan ? BC_END : BC_AGAIN;
    *portion = plan->portions[plan->clients[client].path[index]].name;
    return BC_OK;
}

bc_status bc_receiver_portion(bc_receiver *receiver, size_t index, bc_portion_info *portion,
                              size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan || index >= plan->portion_count)
        return plan ? BC_END : BC_AGAIN;
    const bc_portion *listed = &plan->portions[index];
    const bc_portion_info ours = {listed->name, listed->duration_s, listed->choose_by_s,
                                  listed->prompt.text};
    bc_sized_give(portion, size, &ours, sizeof ours);
    return BC_OK;
}

/* The lowest from `least` on that follows a portion on listed paths. BC_NONE is their end. */
static bool find_listed(const bc_plan *plan, size_t portion, uint64_t least, bc_successor *found)
{
    *found = (bc_successor){BC_NONE, 0};
    bool is_found = false;
    for (uint32_t i = 0; i < plan->client_count; i++) {
        const bc_client *client = &plan->clients[i];
        for (uint32_t step = 0; step < client->path_length; step++) {
            uint32_t next = step + 1 < client->path_length ? client->path[step + 1] : BC_NONE;
            if (client->path[step] != portion || next < least || next > found->portion)
                continue;
            *found =
                (bc_successor){next, client->weight + (next == found->portion ? found->weight : 0)};
            is_found = true;
        }
    }
    return is_found;
}

static bool find_successor(const bc_plan *plan, size_t portion, size_t index, bc_successor *found)
{
    if (plan->choice == BC_CHOICE_AT_BRANCH) {
        if (index >= plan->portions[portion].successor_count)
            return false;
        *found = plan->portions[portion].successors[index];
        return true;
    }
    for (uint64_t i = 0, least = 0; i <= index; i++, least = found->portion + UINT64_C(1))
        if (!find_listed(plan, portion, least, found))
            return false;
    return index > 0 || found->portion != BC_NONE;
}

bc_status bc_receiver_successor(bc_receiver *receiver, size_t portion, size_t index,
                                bc_successor_info *successor, size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    bc_successor found;
    if (!plan || portion >= plan->portion_count || !find_successor(plan, portion, index, &found))
        return plan ? BC_END : BC_AGAIN;
    const bc_prompt *prompt = &plan->portions[portion].prompt;
    const bc_successor_info ours = {
        .portion = found.portion == BC_NONE ? NULL : plan->portions[found.portion].name,
        .label = bc_choices_label(plan, (uint32_t)portion, found.portion),
        .weight = found.weight,
        .is_default = prompt->has_default && prompt->default_portion == found.portion,
    };
    bc_sized_give(successor, size, &ours, sizeof ours);
    return BC_OK;
}

bc_status bc_receiver_track(bc_receiver *receiver, size_t index, bc_track_info *track, size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan)
        return BC_AGAIN;
    if (index >= plan->track_count)
        return BC_END;
    const bc_plan_track *listed = &plan->tracks[index];
    bc_track_info ours = {.kind = (bc_media_track_kind)listed->kind,
                          .pid = listed->pid,
                          .language = listed->language ? listed->language : "",
                          .name = listed->name ? listed->name : "",
                          .codec = listed->codec ? listed->codec : ""};
    bc_sized_give(track, size, &ours, sizeof ours);
    return BC_OK;
}
