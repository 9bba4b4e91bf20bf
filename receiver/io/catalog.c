#include <branchcast/catalog.h>

#include <math.h>

#include "proto/ts.h"
#include "receiver/io/internal.h"
#include "receiver/io/sized.h"

_Static_assert(2 * BC_TS_PICTURE_START == 3 * BC_TS_TICKS_PER_S, "BC_FIRST_PICTURE_S is 1.5");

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
    const bc_portion_info ours = {listed->name, listed->duration_s, listed->choose_by_s};
    bc_sized_give(portion, size, &ours, sizeof ours);
    return BC_OK;
}
