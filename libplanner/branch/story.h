/* A title's graph and clients, in the form that planning for choice at the branch needs. */
#ifndef BC_LIBPLANNER_BRANCH_STORY_H
#define BC_LIBPLANNER_BRANCH_STORY_H

#include "libplanner/problem.h"

/* A walk through cycles has no end, so the network's confidence covers this much of it. */
#define BC_ENDLESS_WALK_S 7200.0

/* A portion that some walk reaches. Links are to other scenes. */
typedef struct bc_scene {
    uint32_t portion;
    double duration_s;
    double load_s;
    double clear_s; /* when its lanes are rid of other successors' prefetches, from its end */
    uint32_t *next; /* in the title's order */
    uint32_t next_count;
    uint32_t *previous;
    uint32_t previous_count;
} bc_scene;

/* The clients that have one capacity. */
typedef struct bc_tier {
    uint32_t capacity;
    double share; /* of the weight of all clients */
} bc_tier;

typedef struct bc_story {
    const bc_problem *problem;
    bc_scene *scenes; /* breadth first, so scene 0 is the start */
    uint32_t scene_count;
    uint32_t *links;                /* holds every `next` and `previous` */
    bc_tier tiers[BC_MAX_CAPACITY]; /* by rising capacity */
    uint32_t tier_count;
    uint32_t lanes; /* the least capacity: once playback is under way, every tier uses this many */
} bc_story;

bc_status bc_story_init(bc_story *story, const bc_problem *problem, bc_error *error);
void bc_story_clear(bc_story *story);

/* Portions that no walk reaches keep one channel each. */
static inline uint32_t bc_story_unreached(const bc_story *story)
{
    return story->problem->title->portion_count - story->scene_count;
}

/*
 * The most downloads that a walk makes, or a little over, if each visit to scene i makes
 * `downloads[i]`. Fails only when out of memory.
 */
bc_status bc_story_walk_downloads(const bc_story *story, const uint32_t *downloads, double *most);

#endif
