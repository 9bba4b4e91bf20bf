/*
 * A shape for every scene, and the means to change some of them until all contracts are kept
 * again. A scene is checked against its successors alone, so a change costs what it touches.
 */
#ifndef BC_LIBPLANNER_BRANCH_LAYOUT_H
#define BC_LIBPLANNER_BRANCH_LAYOUT_H

#include "libplanner/branch/prefetch.h"

/* A search may pass through more channels than a plan may have. */
#define BC_MOST_SEARCHED (2 * BC_MAX_CHANNELS)

/* All that a search needs to return to an earlier state. */
typedef struct bc_snapshot {
    unsigned char *shapes;
    double delays_s[BC_MAX_CAPACITY];
    uint32_t channels;
} bc_snapshot;

typedef struct bc_layout {
    const bc_story *story;
    bc_cutter cutter;
    size_t shape_bytes;
    unsigned char *shapes;
    uint32_t channels; /* the unreached portions' included */
    bc_shape *draft;   /* a shape in the making */

    /* Scenes that may no longer keep their successors' contracts, as a ring. */
    uint32_t *doubts;
    uint32_t first_doubt;
    uint32_t doubt_count;
    bool *is_doubted;

    /* The scenes changed since the last commit, and their shapes at that time. */
    uint32_t *changes;
    uint32_t change_count;
    uint32_t *times_changed;
    unsigned char *former_shapes;

    bc_prefetch *prefetches; /* of the scene last checked */
    uint32_t prefetch_count;
} bc_layout;

/* These two fail only when out of memory. Free a snapshot's `shapes` with free(). */
bc_status bc_layout_init(bc_layout *layout, const bc_story *story, const bc_tariff *tariff);
bc_status bc_snapshot_init(bc_snapshot *snapshot, const bc_layout *layout);
void bc_layout_clear(bc_layout *layout);

void bc_layout_save(const bc_layout *layout, bc_snapshot *snapshot);
void bc_layout_restore(bc_layout *layout, const bc_snapshot *snapshot);

bc_shape *bc_layout_shape(const bc_layout *layout, uint32_t scene);

/* When a lane of `scene` is free for whichever successor is chosen, from the scene's end. */
double bc_layout_offer_s(const bc_layout *layout, uint32_t scene, uint32_t lane);

/* Copies a scene's shape to the draft, and returns the draft. */
bc_shape *bc_layout_edit(bc_layout *layout, uint32_t scene);

/* Sets the draft's entry times to the latest that the scene's predecessors now offer. */
void bc_layout_take_offers(bc_layout *layout, uint32_t scene);

/* Cuts the draft and, if that works, makes it the scene's shape and doubts all that it touches. */
bool bc_layout_apply(bc_layout *layout, uint32_t scene, uint32_t most_segments);

/* Adds a doubt; and takes the oldest, or returns BC_NONE. */
void bc_layout_doubt(bc_layout *layout, uint32_t scene);
uint32_t bc_layout_next_doubt(bc_layout *layout);

/* Whether a scene's lanes are free by a successor's entry times. */
bool bc_layout_meets_entry(const bc_layout *layout, uint32_t scene, uint32_t successor);

/* Lists in `prefetches` the errands that a scene must start early, and says whether they fit. */
bool bc_layout_fit_prefetches(bc_layout *layout, uint32_t scene);

/* Keeps, or takes back, all changes since the last of these calls. Either forgets all doubts. */
void bc_layout_commit(bc_layout *layout);
void bc_layout_undo(bc_layout *layout);

/* Like bc_layout_commit(), but the doubts stay. */
void bc_layout_keep(bc_layout *layout);

#endif
