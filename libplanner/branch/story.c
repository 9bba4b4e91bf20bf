#include "libplanner/branch/story.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

static void find_tiers(bc_story *story)
{
    const bc_problem *problem = story->problem;
    double total = 0;
    for (uint32_t c = 0; c < problem->client_count; c++)
        total += problem->clients[c].weight;

    bool present[BC_MAX_CAPACITY + 1] = {false};
    double shares[BC_MAX_CAPACITY + 1] = {0};
    for (uint32_t c = 0; c < problem->client_count; c++) {
        uint32_t capacity = BC_MIN(problem->clients[c].capacity, BC_MAX_CAPACITY);
        present[capacity] = true;
        shares[capacity] +=
            total > 0 ? problem->clients[c].weight / total : 1.0 / problem->client_count;
    }
    for (uint32_t capacity = 1; capacity <= BC_MAX_CAPACITY; capacity++) {
        if (present[capacity])
            story->tiers[story->tier_count++] = (bc_tier){capacity, shares[capacity]};
    }
    story->lanes = story->tiers[0].capacity;
}

static void add_scene(bc_story *story, uint32_t portion)
{
    const bc_problem *problem = story->problem;
    const bc_title_portion *source = &problem->title->portions[portion];
    bc_portion planned = {.duration_s = source->duration_s,
                          .successor_count = source->successor_count,
                          .choose_by_s = source->choose_by_s};
    double leave_s = problem->timing.network.ideal || source->successor_count < 2
                         ? 0
                         : problem->timing.network.leave_s;
    story->scenes[story->scene_count++] = (bc_scene){
        .portion = portion,
        .duration_s = source->duration_s,
        .load_s = bc_problem_portion_load_s(problem, portion),
        .clear_s = bc_plan_choice_due_s(&planned) - source->duration_s + leave_s,
        .next_count = source->successor_count,
    };
}

/* `found` is zeroed, and gets one more than each portion's scene. */
static void link_scenes(bc_story *story, uint32_t *found)
{
    const bc_title *title = story->problem->title;
    uint32_t *unused = story->links;
    add_scene(story, title->start);
    found[title->start] = 1;
    for (uint32_t i = 0; i < story->scene_count; i++) {
        bc_scene *scene = &story->scenes[i];
        scene->next = unused;
        for (uint32_t link = 0; link < scene->next_count; link++) {
            uint32_t portion = title->portions[scene->portion].successors[link].portion;
            if (!found[portion]) {
                add_scene(story, portion);
                found[portion] = story->scene_count;
            }
            *unused++ = found[portion] - 1;
            story->scenes[found[portion] - 1].previous_count++;
        }
    }
    for (uint32_t i = 0; i < story->scene_count; i++) {
        story->scenes[i].previous = unused;
        unused += story->scenes[i].previous_count;
        story->scenes[i].previous_count = 0;
    }
    for (uint32_t i = 0; i < story->scene_count; i++) {
        for (uint32_t link = 0; link < story->scenes[i].next_count; link++) {
            bc_scene *next = &story->scenes[story->scenes[i].next[link]];
            next->previous[next->previous_count++] = i;
        }
    }
}

bc_status bc_story_init(bc_story *story, const bc_problem *problem, bc_error *error)
{
    const bc_title *title = problem->title;
    *story = (bc_story){.problem = problem};
    find_tiers(story);
    if (title->start >= title->portion_count || story->tier_count == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "choice at the branch needs a start portion and a client with a capacity");

    size_t link_count = 0;
    for (uint32_t p = 0; p < title->portion_count; p++)
        link_count += title->portions[p].successor_count;
    story->scenes = bc_array_new(title->portion_count, sizeof(bc_scene));
    story->links = bc_array_new(2 * link_count, sizeof(uint32_t));
    uint32_t *found = bc_array_new(title->portion_count, sizeof *found);
    bool allocated = story->scenes && story->links && found;
    if (allocated)
        link_scenes(story, found);
    else
        bc_story_clear(story);
    free(found);
    return allocated ? BC_OK : bc_fail_memory(error);
}

void bc_story_clear(bc_story *story)
{
    free(story->scenes);
    free(story->links);
    *story = (bc_story){0};
}

typedef struct visit {
    uint32_t links_in; /* those taken so far */
    uint32_t after;    /* the next scene on the stack, or BC_NONE */
    double before;     /* the most downloads on the way here */
} visit;

/* Takes scenes in topological order, which leaves out all that lie on or after a cycle. */
static double longest_before_cycles(const bc_story *story, const uint32_t *downloads, visit *visits)
{
    double longest = 0;
    uint32_t top = story->scenes[0].previous_count == 0 ? 0 : BC_NONE;
    visits[0].after = BC_NONE;
    while (top != BC_NONE) {
        const bc_scene *scene = &story->scenes[top];
        double so_far = visits[top].before + downloads[top];
        longest = fmax(longest, so_far);
        top = visits[top].after;
        for (uint32_t link = 0; link < scene->next_count; link++) {
            uint32_t next = scene->next[link];
            visits[next].before = fmax(visits[next].before, so_far);
            if (++visits[next].links_in == story->scenes[next].previous_count) {
                visits[next].after = top;
                top = next;
            }
        }
    }
    return longest;
}

bc_status bc_story_walk_downloads(const bc_story *story, const uint32_t *downloads, double *most)
{
    visit *visits = bc_array_new(story->scene_count, sizeof *visits);
    if (!visits)
        return BC_ERR_MEMORY;
    double longest = longest_before_cycles(story, downloads, visits);

    /* The rest of a walk is pairs of linked scenes, and at most three scenes at its end. */
    double fastest_per_s = 0, largest = 0;
    for (uint32_t i = 0; i < story->scene_count; i++) {
        const bc_scene *scene = &story->scenes[i];
        if (visits[i].links_in == scene->previous_count)
            continue;
        largest = fmax(largest, downloads[i]);
        for (uint32_t link = 0; link < scene->next_count; link++) {
            uint32_t next = scene->next[link];
            fastest_per_s =
                fmax(fastest_per_s, (downloads[i] + downloads[next]) /
                                        (scene->duration_s + story->scenes[next].duration_s));
        }
    }
    free(visits);
    *most = longest + fastest_per_s * BC_ENDLESS_WALK_S + 3 * largest;
    return BC_OK;
}
