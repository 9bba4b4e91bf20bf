#include "receiver/core/choices.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "support/suggest.h"
#include "support/text.h"

uint32_t bc_fork_heaviest(const bc_fork *fork)
{
    uint32_t best = BC_NONE;
    for (uint32_t i = 0; i < fork->count; i++)
        if (fork->prongs[i].is_open &&
            (best == BC_NONE || fork->prongs[i].weight > fork->prongs[best].weight))
            best = i;
    return best;
}

static uint32_t count_open(const bc_fork *fork)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < fork->count; i++)
        count += fork->prongs[i].is_open;
    return count;
}

double bc_choices_due_s(const bc_choices *choices)
{
    const bc_fork *fork = &choices->route->fork;
    double due_s = fork->count > 1 && !choices->is_open ? fork->opens_s : INFINITY;
    for (uint32_t i = 0; i < fork->count; i++)
        if (fork->prongs[i].is_open)
            due_s = fmin(due_s, fork->prongs[i].closes_s);
    return due_s;
}

void bc_choices_open(bc_choices *choices)
{
    const bc_fork *fork = &choices->route->fork;
    double position_s = choices->viewing->position_s;
    if (choices->is_open || fork->count < 2 || position_s < fork->opens_s)
        return;
    choices->is_open = true;
    choices->number++;
    bc_viewing_post(choices->viewing, BC_EVENT_CHOICE, fork->after)->duration_s =
        fmax(0, fork->prongs[fork->default_prong].closes_s - position_s);
}

bc_status bc_choices_take(bc_choices *choices, uint32_t prong)
{
    bc_route *route = choices->route;
    if (choices->is_open)
        bc_viewing_post(choices->viewing, BC_EVENT_CHOSEN, route->fork.prongs[prong].portion);
    choices->is_open = false;
    BC_TRY(route->kind->take(route, prong));
    bc_choices_open(choices);
    return BC_OK;
}

bc_status bc_choices_close(bc_choices *choices, uint32_t prong)
{
    bc_fork *fork = &choices->route->fork;
    if (count_open(fork) == 1)
        return bc_choices_take(choices, prong);
    fork->prongs[prong].is_open = false;
    if (count_open(fork) == 1)
        return bc_choices_take(choices, bc_fork_heaviest(fork));
    return choices->route->kind->narrow(choices->route, prong);
}

bc_status bc_choices_expire(bc_choices *choices)
{
    const bc_fork *fork = &choices->route->fork;
    double position_s = choices->viewing->position_s;
    bc_choices_open(choices);
    if (fork->prongs[fork->default_prong].closes_s <= position_s)
        return bc_choices_take(choices, fork->default_prong);
    for (uint32_t i = 0; i < fork->count; i++)
        if (fork->prongs[i].is_open && fork->prongs[i].closes_s <= position_s)
            return bc_choices_close(choices, i);
    return BC_OK;
}

bc_status bc_choices_close_due(bc_choices *choices)
{
    double position_s = choices->viewing->position_s;
    while (position_s < 0 && bc_choices_due_s(choices) <= position_s)
        BC_TRY(bc_choices_expire(choices));
    return BC_OK;
}

static bc_status refuse_unknown(const bc_choices *choices, const char *portion, bc_error *error)
{
    const bc_fork *fork = &choices->route->fork;
    const char *after = bc_viewing_name(choices->viewing, fork->after);
    if (!portion)
        return bc_fail(error, BC_ERR_INPUT, "the title cannot end after \"%s\"", after);
    bc_suggestion suggestion = {.typed = portion};
    const char *example = NULL;
    for (uint32_t i = 0; i < fork->count; i++) {
        const char *name = bc_viewing_name(choices->viewing, fork->prongs[i].portion);
        if (name)
            bc_suggestion_offer(&suggestion, name);
        example = example ? example : name;
    }
    if (suggestion.best || !example)
        return bc_fail(error, BC_ERR_INPUT, "\"%s\" is not an option after \"%s\"%s",
                       bc_text_excerpt(portion).text, after, bc_suggestion_hint(&suggestion));
    return bc_fail(error, BC_ERR_INPUT,
                   "\"%s\" is not an option after \"%s\"; there are %u, such as \"%s\"",
                   bc_text_excerpt(portion).text, after, fork->count, example);
}

bc_status bc_choices_find(const bc_choices *choices, uint64_t number, const char *portion,
                          uint32_t *prong, bc_error *error)
{
    if (number > choices->number)
        return bc_fail(error, BC_ERR_STATE, "choice %" PRIu64 " has not opened yet", number);
    if (number != 0 && (number < choices->number || !choices->is_open))
        return bc_fail(error, BC_ERR_STATE, "too late: choice %" PRIu64 " is settled", number);
    if (!choices->is_open)
        return bc_fail(error, BC_ERR_STATE, "no choice is open%s",
                       choices->number ? "; it is too late for the last one" : "");

    const bc_fork *fork = &choices->route->fork;
    for (*prong = 0; *prong < fork->count; ++*prong) {
        const char *name = bc_viewing_name(choices->viewing, fork->prongs[*prong].portion);
        if (name && portion ? strcmp(name, portion) != 0 : name != portion)
            continue;
        if (fork->prongs[*prong].is_open)
            return BC_OK;
        return bc_fail(error, BC_ERR_STATE, "too late: the option \"%s\" has closed",
                       name ? name : "to end here");
    }
    return refuse_unknown(choices, portion, error);
}
