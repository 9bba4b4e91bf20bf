#include "libplanner/branch/cut.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define HEAD_PRECISION 1.0005

/* One way into the scene: from any predecessor, or from the opening of one tier. */
typedef struct approach {
    double *free_s;
    uint32_t lanes;
} approach;

/* A cut in progress. It has to suit every approach at once. */
typedef struct cutting {
    bc_cutter *cutter;
    const bc_scene *scene;
    approach approaches[BC_MAX_CAPACITY + 1]; /* that from predecessors, if any, comes first */
    uint32_t approach_count;
    double cut_s; /* the load so far */
    bool finished;
    bc_shape *shape;
    bc_piece *pieces;
} cutting;

bc_status bc_cutter_init(bc_cutter *cutter, const bc_story *story, const bc_tariff *tariff)
{
    size_t lanes = story->lanes;
    for (uint32_t t = 0; t < story->tier_count; t++)
        lanes += story->tiers[t].capacity;
    *cutter = (bc_cutter){.story = story, .tariff = tariff};
    cutter->lanes_s = bc_array_new(lanes, sizeof(double));
    return cutter->lanes_s ? BC_OK : BC_ERR_MEMORY;
}

void bc_cutter_clear(bc_cutter *cutter)
{
    free(cutter->lanes_s);
    cutter->lanes_s = NULL;
}

static void begin(cutting *cut, bc_cutter *cutter, uint32_t scene, bc_shape *shape)
{
    const bc_story *story = cutter->story;
    double *unused = cutter->lanes_s;
    cut->cutter = cutter;
    cut->scene = &story->scenes[scene];
    cut->approach_count = 0;
    cut->cut_s = 0;
    cut->finished = false;
    cut->shape = shape;
    shape->segments = shape->errand_count = 0;
    if (cut->scene->previous_count > 0) {
        cut->approaches[cut->approach_count++] = (approach){unused, story->lanes};
        memcpy(unused, shape->lanes_s, story->lanes * sizeof(double));
        unused += story->lanes;
    }
    for (uint32_t t = 0; scene == 0 && t < story->tier_count; t++) {
        cut->approaches[cut->approach_count++] = (approach){unused, story->tiers[t].capacity};
        for (uint32_t lane = 0; lane < story->tiers[t].capacity; lane++)
            *unused++ = -cutter->delays_s[t];
    }
}

/* Makes a lane busy until `free_s`. The lanes after it are sorted, and stay so. */
static void occupy(bc_cutter *cutter, const approach *way, uint32_t lane, double free_s)
{
    for (; lane + 1 < way->lanes && way->free_s[lane + 1] < free_s; lane++)
        way->free_s[lane] = way->free_s[lane + 1];
    way->free_s[lane] = free_s;
    cutter->work += 1 + way->lanes / 8;
}

/* When the next segment is needed. */
static double due_s(const cutting *cut)
{
    double load_s = cut->cut_s - cut->cutter->tariff->byte_s;
    return load_s > 0 ? bc_problem_time_at(cut->cutter->story->problem, cut->scene->portion, load_s)
                      : 0;
}

static bc_piece take(cutting *cut, double most_s, double window_s)
{
    double left_s = cut->scene->load_s - cut->cut_s;
    bc_piece piece = bc_tariff_fit(cut->cutter->tariff, BC_MIN(most_s, left_s), window_s);
    if (cut->pieces)
        cut->pieces[cut->shape->segments] = piece;
    cut->shape->segments++;
    cut->cut_s += piece.load_s;
    cut->finished = piece.load_s == left_s || cut->cut_s >= cut->scene->load_s;
    return piece;
}

/* Cuts the next segment for the first free lane of each approach from `first` on. */
static bc_piece take_in_turn(cutting *cut, uint32_t first, double most_s)
{
    double start_s = -INFINITY;
    for (uint32_t i = first; i < cut->approach_count; i++)
        start_s = BC_MAX(start_s, cut->approaches[i].free_s[0]);
    bc_piece piece = take(cut, most_s, due_s(cut) - start_s);
    for (uint32_t i = first; i < cut->approach_count; i++)
        occupy(cut->cutter, &cut->approaches[i], 0, cut->approaches[i].free_s[0] + piece.hold_s);
    return piece;
}

static void add_errand(cutting *cut, bc_piece piece, double needed_s, double overrun)
{
    bc_shape *shape = cut->shape;
    double entry_s = shape->lanes_s[shape->errand_count];
    double done_by_s = BC_MIN(entry_s + piece.hold_s, needed_s + cut->cutter->tariff->turnaround_s);
    if (overrun < 1 && done_by_s > entry_s)
        done_by_s = entry_s + overrun * (done_by_s - entry_s);
    shape->errands[shape->errand_count++] = (bc_errand){piece.hold_s, done_by_s};
}

/* Cuts the segments that predecessors may prefetch: segment i has lane i to itself. */
static bool cut_early(cutting *cut, uint32_t most_segments)
{
    bc_shape *shape = cut->shape;
    bool has_previous = cut->scene->previous_count > 0;
    bc_piece head = take_in_turn(cut, has_previous ? 1 : 0, shape->recipe.head_s);
    shape->recipe.head_s = head.load_s;
    if (head.load_s <= 0 || !has_previous)
        return head.load_s > 0;
    add_errand(cut, head, 0, shape->recipe.overrun);

    double early_s = shape->recipe.lead * (shape->errands[0].done_by_s - head.hold_s);
    uint32_t count = cut->approach_count > 1 ? 1 : BC_MIN(shape->recipe.early, most_segments);
    for (uint32_t lane = 1; lane < count && !cut->finished; lane++) {
        double needed_s = due_s(cut);
        bc_piece piece = take(cut, INFINITY, needed_s - BC_MIN(early_s, shape->lanes_s[lane]));
        if (piece.load_s <= 0)
            return false;
        add_errand(cut, piece, needed_s, 1);
    }
    for (uint32_t lane = shape->errand_count; lane-- > 0;)
        occupy(cut->cutter, &cut->approaches[0], lane,
               BC_MAX(shape->lanes_s[lane], shape->errands[lane].done_by_s));
    return true;
}

bool bc_cut(bc_cutter *cutter, uint32_t scene, uint32_t most_segments, bc_shape *shape,
            bc_piece *pieces)
{
    cutting cut; /* too large to zero on each of millions of calls */
    begin(&cut, cutter, scene, shape);
    cut.pieces = pieces;
    if (!cut_early(&cut, most_segments))
        return false;
    while (!cut.finished) {
        if (shape->segments >= most_segments || take_in_turn(&cut, 0, INFINITY).load_s <= 0)
            return false;
    }

    uint32_t lanes = cutter->story->lanes;
    for (uint32_t lane = 0; lane < lanes; lane++) {
        double exit_s = -INFINITY;
        for (uint32_t i = 0; i < cut.approach_count; i++)
            exit_s = BC_MAX(exit_s, cut.approaches[i].free_s[lane]);
        shape->lanes_s[lanes + lane] = exit_s;
    }
    return true;
}

double bc_cut_least_head_s(bc_cutter *cutter, uint32_t scene, uint32_t segments, bc_shape *shape)
{
    double kept_s = shape->recipe.head_s;
    double high_s = cutter->story->scenes[scene].load_s;
    double low_s = segments > 1 ? cutter->tariff->least.load_s : high_s;
    while (high_s > low_s * HEAD_PRECISION) {
        double middle_s = shape->recipe.head_s = sqrt(low_s * high_s);
        if (bc_cut(cutter, scene, segments, shape, NULL))
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    shape->recipe.head_s = kept_s;
    return high_s;
}

double bc_cut_free_head_s(const bc_cutter *cutter, uint32_t scene, const bc_shape *shape)
{
    const bc_scene *whole = &cutter->story->scenes[scene];
    double window_s = whole->previous_count > 0 ? -shape->lanes_s[0] : INFINITY;
    return bc_tariff_fit(cutter->tariff, whole->load_s, window_s).load_s;
}
