/* Trying out changes to the allocation of channels, one small scope at a time. */
#ifndef BC_LIBPLANNER_SOLVE_MOVER_H
#define BC_LIBPLANNER_SOLVE_MOVER_H

#include "libplanner/solve/solver.h"

/* How an allocation is judged. */
typedef enum bc_judge {
    BC_JUDGE_OPEN,        /* by its lower bound: quick, and free of the luck of scheduling */
    BC_JUDGE_PINNED,      /* by the best schedules found */
    BC_JUDGE_ROUND_ROBIN, /* by lanes taken in turn */
} bc_judge;

enum {
    BC_FEWER,
    BC_MORE
};

/* What one channel fewer, or one more, would take off the delay. */
typedef struct bc_worth {
    double gain_s[2];
    bool fresh[2]; /* nothing near has changed since it was measured */
} bc_worth;

typedef struct bc_change {
    uint32_t portion;
    int channels;
} bc_change;

typedef struct bc_mover {
    bc_solver *solver;
    bc_judge judge;
    bc_sketch sketch;
    bc_sketch undo;
    bc_worth *worths; /* for each portion */
    double noise;     /* relative: a smaller gain may be none at all */
} bc_mover;

/* Starts from the solver's best sketch. Clear it even if this fails. */
bc_status bc_mover_init(bc_mover *mover, bc_solver *solver);
void bc_mover_clear(bc_mover *mover);

/* Changes the judge, and fits the whole sketch to it. */
bc_status bc_mover_judge_by(bc_mover *mover, bc_judge judge);

/* Whether the delay is too small to compute with, or already meets the lower bound. */
bool bc_mover_is_done(const bc_mover *mover);

bool bc_mover_can_change(const bc_mover *mover, bc_change change);

typedef enum bc_keep {
    BC_KEEP_NEVER,
    BC_KEEP_IF_BETTER,
    BC_KEEP_IF_NO_WORSE,
    BC_KEEP_ALWAYS,
} bc_keep;

typedef struct bc_outcome {
    double gain_s; /* -INFINITY if it was given up */
    bool kept;
} bc_outcome;

/* Makes the changes together and refits their surroundings. It may overdraw the channels. */
bc_status bc_mover_try(bc_mover *mover, const bc_change *changes, uint32_t count, bc_keep keep,
                       bc_outcome *outcome);

/* Makes a portion's worth fresh, for BC_FEWER or BC_MORE. */
bc_status bc_mover_measure(bc_mover *mover, uint32_t portion, int side);

#endif
