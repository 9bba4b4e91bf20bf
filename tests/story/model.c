#include "tests/story/model.h"

#include <stdio.h>
#include <string.h>

#include "tests/harness/check.h"

static const char *const signs[] = {"==", "!=", "<", "<=", ">", ">="};

/* ---- The interpreter ------------------------------------------------------------------------ */

static bool holds(const model_condition *condition, const model_state *state)
{
    if (!condition)
        return true;
    switch (condition->kind) {
    case 'f':
        return state->values[condition->subject];
    case 'v':
        return state->visited[condition->subject];
    case '!':
        return !holds(condition->left, state);
    case '&':
        return holds(condition->left, state) && holds(condition->right, state);
    case '|':
        return holds(condition->left, state) || holds(condition->right, state);
    default: {
        int a = state->values[condition->subject];
        int b = condition->is_between ? state->values[condition->subject ^ 1] : condition->other;
        return (const bool[]){a == b, a != b, a<b, a <= b, a> b, a >= b}[condition->sign];
    }
    }
}

void model_enter(const model *story, int portion, model_state *state)
{
    const model_portion *entered = &story->portions[portion];
    if (entered->set_variable >= 0)
        state->values[entered->set_variable] = entered->set_value;
    if (entered->add_variable >= 0)
        state->values[entered->add_variable] += entered->add_value;
    state->visited[portion] = true;
}

int model_offer(const model *story, int portion, const model_state *state, int *offered)
{
    const model_portion *from = &story->portions[portion];
    int count = 0;
    for (int i = 0; i < from->option_count; i++)
        if (holds(from->conditions[i], state))
            offered[count++] = from->next[i];
    return from->asks || count == 0 ? count : 1;
}

int model_default(const model *story, int portion, const int *offered, int count)
{
    const model_portion *from = &story->portions[portion];
    int best = -1, best_weight = -1;
    for (int i = 0; i < from->option_count; i++) {
        int weight = from->next[i] == from->default_portion ? 100 : from->weights[i];
        for (int j = 0; j < count; j++) {
            if (offered[j] == from->next[i] && weight > best_weight) {
                best = offered[j];
                best_weight = weight;
            }
        }
    }
    return best;
}

/* ---- Drawing -------------------------------------------------------------------------------- */

static int below(bc_random *random, int bound)
{
    return (int)bc_random_below(random, (uint32_t)bound);
}

static model_condition *add_condition(model *story, char kind, const model_condition *left)
{
    require(story->pool_used < 256);
    model_condition *condition = &story->pool[story->pool_used++];
    *condition = (model_condition){.kind = kind, .left = left};
    return condition;
}

static const model_condition *draw_condition(model *story, bc_random *random, int depth)
{
    char kind = "fvcc!&|"[below(random, depth > 0 ? 7 : 4)];
    model_condition *condition = add_condition(story, kind, NULL);
    condition->subject =
        kind == 'v' ? below(random, MODEL_PORTIONS) : below(random, 2) + (kind == 'c' ? 2 : 0);
    condition->sign = below(random, 6);
    condition->other = below(random, 6) - 2;
    condition->is_between = below(random, 12) == 0;
    if (strchr("!&|", kind))
        condition->left = draw_condition(story, random, depth - 1);
    if (strchr("&|", kind))
        condition->right = draw_condition(story, random, depth - 1);
    return condition;
}

static int draw_value(bc_random *random, int variable)
{
    return variable < MODEL_FLAGS ? below(random, 2) : below(random, 5) - 1;
}

/* Its last option has no condition, or the opposite of the one before, or now and then any. */
static void draw_options(model *story, bc_random *random, int index, bool may_loop)
{
    model_portion *portion = &story->portions[index];
    for (int to = MODEL_PORTIONS - 1; to >= (may_loop ? 0 : index + 1); to--) {
        int at = portion->option_count;
        if (at == MODEL_OPTIONS || (to != index + 1 && below(random, 2)))
            continue;
        portion->next[portion->option_count++] = to;
        portion->weights[at] = 1 + below(random, 3);
        portion->conditions[at] = below(random, 4) ? draw_condition(story, random, 2) : NULL;
        portion->default_portion = below(random, 4) ? portion->default_portion : to;
    }
    int last = portion->option_count - 1, way = below(random, 20);
    const model_condition *before = last > 0 ? portion->conditions[last - 1] : NULL;
    if (way > 0 && last >= 0)
        portion->conditions[last] = before && way > 6 ? add_condition(story, '!', before) : NULL;
}

/* ---- Writing -------------------------------------------------------------------------------- */

/* It has only the brackets that precedence calls for: "or" is 0, "and" 1 and "not" 2. */
static void write_condition(FILE *out, const model_condition *condition, int least)
{
    int own = condition->kind == '|' ? 0 : condition->kind == '&' ? 1 : 2;
    fputs(own < least ? "(" : condition->kind == '!' ? "not " : "", out);
    if (condition->left)
        write_condition(out, condition->left, own);
    else
        fprintf(out, condition->kind == 'v' ? "visited(p%d)" : "v%d", condition->subject);
    if (condition->kind == 'c')
        fprintf(out, condition->is_between ? " %s v%d" : "%s%d", signs[condition->sign],
                condition->is_between ? condition->subject ^ 1 : condition->other);
    if (condition->right) {
        fputs(own ? " and " : " or ", out);
        write_condition(out, condition->right, own);
    }
    fputs(own < least ? ")" : "", out);
}

static void write_value(FILE *out, int variable, int value)
{
    if (variable < MODEL_FLAGS)
        fprintf(out, "v%d: %s, ", variable, value ? "true" : "false");
    else
        fprintf(out, "v%d: %d, ", variable, value);
}

static void write_portion(FILE *out, const model_portion *portion, int index)
{
    fprintf(out, "  p%d: {duration: %d, ask: %s, add: {", index, 2 + index % 3,
            portion->asks ? "true" : "false");
    if (portion->add_variable >= 0)
        write_value(out, portion->add_variable, portion->add_value);
    fputs("}, set: {", out);
    if (portion->set_variable >= 0)
        write_value(out, portion->set_variable, portion->set_value);
    fputs("}, next: {", out);
    for (int i = 0; i < portion->option_count; i++)
        fprintf(out, "p%d: %d, ", portion->next[i], portion->weights[i]);
    fputs("}, if: {", out);
    for (int i = 0; i < portion->option_count; i++) {
        if (!portion->conditions[i])
            continue;
        fprintf(out, "p%d: ", portion->next[i]);
        write_condition(out, portion->conditions[i], 0);
        fputs(", ", out);
    }
    fputs("}", out);
    if (portion->default_portion >= 0)
        fprintf(out, ", default: p%d", portion->default_portion);
    fputs("}\n", out);
}

void model_draw(model *story, bc_random *random, bool may_loop, const char *header)
{
    memset(story, 0, sizeof *story);
    FILE *out = fmemopen(story->yaml, sizeof story->yaml - 1, "w");
    require(out);
    fprintf(out, "%sclients: [{name: viewer, %s}]\nstart: p0\nstate: {", header,
            strstr(header, "bandwidth") ? "bandwidth: 8" : "capacity: 3");
    for (int i = 0; i < MODEL_VARIABLES; i++)
        write_value(out, i, story->first.values[i] = draw_value(random, i));
    fputs("}\nportions:\n", out);
    for (int i = 0; i < MODEL_PORTIONS; i++) {
        model_portion *portion = &story->portions[i];
        portion->default_portion = -1;
        portion->asks = below(random, 4) > 0;
        portion->set_variable = below(random, MODEL_VARIABLES + 1) - 1;
        portion->set_value = draw_value(random, portion->set_variable);
        portion->add_variable = below(random, 2) ? -1 : MODEL_FLAGS + below(random, 2);
        portion->add_value = draw_value(random, MODEL_FLAGS);
        if (i + 1 < MODEL_PORTIONS)
            draw_options(story, random, i, may_loop);
        write_portion(out, portion, i);
    }
    require(fclose(out) == 0);
}
