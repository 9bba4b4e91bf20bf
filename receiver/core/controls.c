/* The calls of core.h by which the viewer controls playback. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "receiver/core/core.h"
#include "receiver/core/playback/seek.h"
#include "receiver/core/state.h"
#include "support/array.h"

void bc_core_start(bc_core *core)
{
    core->wants_start = true;
}

void bc_core_pause(bc_core *core, bool paused)
{
    core->wants_pause = paused;
    if (bc_core_is_live(core))
        core->playout.is_paused = paused;
}

void bc_core_set_position(bc_core *core, double position_s)
{
    if (bc_core_is_live(core))
        bc_playout_follow(&core->playout, position_s);
}

static bc_status answer(bc_core *core, uint64_t number, const char *portion,
                        bc_status (*act)(bc_choices *, uint32_t), bc_error *error)
{
    /* An answer that comes too late must not settle the choice that has opened since. */
    if (number == 0 && core->choices.is_open)
        number = core->choices.number;
    if (!bc_core_is_live(core))
        return bc_fail(error, BC_ERR_STATE, "no choice is open: %s",
                       bc_core_is_over(core) ? "the viewing is over"
                                             : "the plan has not arrived yet");
    uint32_t option;
    BC_TRY(bc_choices_find(&core->choices, number, portion, &option, error));
    bc_core_fail_unless_ok(core, act(&core->choices, option));
    return bc_core_error(core, error);
}

bc_status bc_core_choose(bc_core *core, uint64_t number, const char *portion, bc_error *error)
{
    return answer(core, number, portion, bc_choices_take, error);
}

bc_status bc_core_rule_out(bc_core *core, uint64_t number, const char *portion, bc_error *error)
{
    return answer(core, number, portion, bc_choices_close, error);
}

bc_status bc_core_seek(bc_core *core, double position_s, bc_error *error)
{
    BC_TRY(bc_core_error(core, error));
    BC_TRY(bc_seek_check(position_s, core->is_prepared ? core->scheduler->duration_s : NAN, error));
    core->viewing.stats.seeks++;
    core->seek_s = position_s;
    core->plan_fetch.prefers_origin = core->origin.url != NULL;
    if (core->has_ended)
        bc_core_set_time(core, core->idle_ns);
    if (bc_core_is_live(core) || core->has_ended)
        bc_core_fail_unless_ok(core, bc_core_move(core, position_s));
    return bc_core_error(core, error);
}

bc_status bc_core_save(const bc_core *core, char *text, size_t size_bytes, size_t *length,
                       bc_error *error)
{
    *length = 0;
    if (!core->is_prepared)
        return bc_fail(error, BC_ERR_STATE, "there is nothing to save: the plan has not arrived");
    const bc_history *steps = &core->playlist.steps;
    if (steps->first > 0 || steps->end > BC_MAX_SAVED_PORTIONS)
        return bc_fail(error, BC_ERR_LIMIT, "a walk of over %d portions cannot be saved",
                       BC_MAX_SAVED_PORTIONS);
    const bc_viewing *viewing = &core->viewing;
    bc_saved_state state = {
        .capacity = core->viewer.capacity,
        .chooses = core->viewer.chooses,
        .is_final = core->playlist.is_final,
        .position_s = fmax(viewing->start_s, viewing->position_s - core->playout.player_lag_s),
        .path = bc_array_new((size_t)steps->end, sizeof(uint32_t)),
        .path_length = (uint32_t)steps->end,
    };
    if (!state.path)
        return bc_fail_memory(error);
    memcpy(state.digest, viewing->plan->digest, sizeof state.digest);
    for (uint32_t i = 0; i < state.path_length; i++)
        state.path[i] = ((const bc_step *)bc_history_at(steps, i))->portion;
    *length = bc_saved_state_format(&state, text, size_bytes);
    free(state.path);
    if (*length >= size_bytes)
        return bc_fail(error, BC_ERR_LIMIT, "the saved viewing takes %zu bytes", *length + 1);
    return BC_OK;
}
