#include "receiver/core/viewing/scheduling/choices.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "support/suggest.h"
#include "support/text.h"

uint32_t bc_decision_default(const bc_decision *decision, const bc_plan *plan)
{
    const bc_prompt *prompt = &plan->portions[decision->after].prompt;
    uint32_t best = BC_NONE;
    for (uint32_t i = 0; i < decision->count; i++) {
        const bc_decision_option *option = &decision->options[i];
        if (!option->is_open)
            continue;
        if (prompt->has_default && option->portion == prompt->default_portion)
            return i;
        if (best == BC_NONE || option->weight > decision->options[best].weight)
            best = i;
    }
    return best;
}

void bc_decision_offer(bc_decision *decision, const bc_plan *plan, const int32_t *state)
{
    const bc_portion *from = &plan->portions[decision->after];
    bool is_offered[BC_MAX_SUCCESSORS];
    bc_portion_offer(from, state, is_offered);
    decision->count = 0;
    for (uint32_t i = 0; i < from->successor_count; i++)
        if (is_offered[i])
            decision->options[decision->count++] = (bc_decision_option){
                from->successors[i].portion, true, from->successors[i].weight, INFINITY};
    decision->default_option = bc_decision_default(decision, plan);
}

static uint32_t count_open(const bc_decision *decision)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < decision->count; i++)
        count += decision->options[i].is_open;
    return count;
}

static double first_closing_s(const bc_decision *decision)
{
    double closes_s = INFINITY;
    for (uint32_t i = 0; i < decision->count; i++)
        if (decision->options[i].is_open)
            closes_s = fmin(closes_s, decision->options[i].closes_s);
    return closes_s;
}

const char *bc_choices_label(const bc_plan *plan, uint32_t after, uint32_t option)
{
    const char *label = bc_prompt_label(&plan->portions[after].prompt, option);
    if (label)
        return label;
    return option == BC_NONE ? "End here" : plan->portions[option].name;
}

bool bc_choices_waits(const bc_choices *choices)
{
    const bc_decision *decision = &choices->scheduler->decision;
    return choices->may_wait && decision->count > 1 &&
           choices->context->plan->portions[decision->after].prompt.wait;
}

/* Whether the next choice never closes by itself. */
static bool holds(const bc_choices *choices)
{
    return bc_choices_waits(choices) ||
           (choices->holds_all && choices->scheduler->decision.count > 1);
}

double bc_choices_due_s(const bc_choices *choices)
{
    const bc_decision *decision = &choices->scheduler->decision;
    double opens_s = decision->count > 1 && !choices->is_open ? decision->opens_s : INFINITY;
    return holds(choices) ? opens_s : fmin(opens_s, first_closing_s(decision));
}

/* On the portion's last picture if a late answer will do, and else before any option is lost. */
static double wait_position_s(const bc_choices *choices)
{
    const bc_scheduler *scheduler = choices->scheduler;
    if (!holds(choices))
        return INFINITY;
    return scheduler->decision.takes_late_answers ? scheduler->playlist->end_s
                                                  : first_closing_s(&scheduler->decision);
}

void bc_choices_open(bc_choices *choices)
{
    const bc_decision *decision = &choices->scheduler->decision;
    double position_s = choices->context->playhead->position_s;
    double wait_s = wait_position_s(choices);
    bc_playout_await_answer(choices->playout, wait_s);
    if (choices->is_open || decision->count < 2 || position_s < decision->opens_s)
        return;
    choices->is_open = true;
    choices->number++;
    double closes_s =
        bc_choices_waits(choices) ? wait_s : decision->options[decision->default_option].closes_s;
    bc_context_post(choices->context, BC_EVENT_CHOICE, decision->after)->duration_s =
        fmax(0, closes_s - position_s);
}

bc_status bc_choices_take(bc_choices *choices, uint32_t option)
{
    bc_scheduler *scheduler = choices->scheduler;
    bc_context *context = choices->context;
    assert(option < scheduler->decision.count);
    const bc_decision_option *taken = &scheduler->decision.options[option];
    if (choices->is_open)
        bc_context_post(context, BC_EVENT_CHOSEN, taken->portion);

    /* A late answer delays the branch, since the plan counts on the time from closing to branch. */
    double branch_s = scheduler->playlist->end_s;
    if (holds(choices) && context->playhead->position_s > taken->closes_s)
        bc_playout_delay_branch(choices->playout, branch_s,
                                context->now_s + branch_s - taken->closes_s);
    choices->is_open = false;
    BC_TRY(scheduler->ops->take(scheduler, option));
    if (scheduler->late_s > 0)
        bc_playout_delay_branch(choices->playout, branch_s,
                                context->now_s + branch_s - context->playhead->position_s +
                                    scheduler->late_s);
    bc_choices_open(choices);
    return BC_OK;
}

bc_status bc_choices_close(bc_choices *choices, uint32_t option)
{
    bc_decision *decision = &choices->scheduler->decision;
    if (count_open(decision) == 1)
        return bc_choices_take(choices, option);
    decision->options[option].is_open = false;
    if (count_open(decision) == 1)
        return bc_choices_take(choices, bc_decision_default(decision, choices->context->plan));
    BC_TRY(choices->scheduler->ops->narrow(choices->scheduler, option));
    bc_choices_open(choices);
    return BC_OK;
}

bc_status bc_choices_expire(bc_choices *choices)
{
    const bc_decision *decision = &choices->scheduler->decision;
    double position_s = choices->context->playhead->position_s;
    bc_choices_open(choices);
    if (holds(choices))
        return BC_OK;
    if (decision->options[decision->default_option].closes_s <= position_s)
        return bc_choices_take(choices, decision->default_option);
    for (uint32_t i = 0; i < decision->count; i++)
        if (decision->options[i].is_open && decision->options[i].closes_s <= position_s)
            return bc_choices_close(choices, i);
    return BC_OK;
}

bc_status bc_choices_close_due(bc_choices *choices)
{
    double position_s = choices->context->playhead->position_s;
    while (position_s < 0 && bc_choices_due_s(choices) <= position_s)
        BC_TRY(bc_choices_expire(choices));
    return BC_OK;
}

static bc_status refuse_unknown(const bc_choices *choices, const char *portion, bc_error *error)
{
    const bc_decision *decision = &choices->scheduler->decision;
    const char *after = bc_context_name(choices->context, decision->after);
    if (!portion)
        return bc_fail(error, BC_ERR_INPUT, "the title cannot end after \"%s\"", after);
    bc_suggestion suggestion = {.typed = portion};
    const char *example = NULL;
    for (uint32_t i = 0; i < decision->count; i++) {
        const char *name = bc_context_name(choices->context, decision->options[i].portion);
        if (name)
            bc_suggestion_offer(&suggestion, name);
        example = example ? example : name;
    }
    if (suggestion.best || !example)
        return bc_fail(error, BC_ERR_INPUT, "\"%s\" is not an option after \"%s\"%s",
                       bc_text_excerpt(portion).text, after, bc_suggestion_hint(&suggestion));
    return bc_fail(error, BC_ERR_INPUT,
                   "\"%s\" is not an option after \"%s\"; there are %u, such as \"%s\"",
                   bc_text_excerpt(portion).text, after, decision->count, example);
}

bc_status bc_choices_find(const bc_choices *choices, uint64_t number, const char *portion,
                          uint32_t *option, bc_error *error)
{
    if (number > choices->number)
        return bc_fail(error, BC_ERR_STATE, "choice %" PRIu64 " has not opened yet", number);
    if (number != 0 && (number < choices->number || !choices->is_open))
        return bc_fail(error, BC_ERR_STATE, "too late: choice %" PRIu64 " is settled", number);
    if (!choices->is_open)
        return bc_fail(error, BC_ERR_STATE, "no choice is open%s",
                       choices->number ? "; it is too late for the last one" : "");

    const bc_decision *decision = &choices->scheduler->decision;
    for (*option = 0; *option < decision->count; ++*option) {
        const char *name = bc_context_name(choices->context, decision->options[*option].portion);
        if (name && portion ? strcmp(name, portion) != 0 : name != portion)
            continue;
        if (decision->options[*option].is_open)
            return BC_OK;
        return bc_fail(error, BC_ERR_STATE, "too late: the option \"%s\" has closed",
                       name ? name : "to end here");
    }
    return refuse_unknown(choices, portion, error);
}
