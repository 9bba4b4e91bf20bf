/* The state of the local search, and its move: add or remove channels, then reoptimise nearby. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_MOVES_H
#define BC_LIBPLANNER_SOLVE_LOCAL_MOVES_H

#include "libplanner/solve/model/solver.h"

/* The schedules by which an allocation is evaluated. */
typedef enum bc_evaluation {
    BC_EVALUATE_PREEMPTIVE,  /* a lower bound: quick, and independent of the scheduling heuristic */
    BC_EVALUATE_PINNED,      /* by the best schedules found */
    BC_EVALUATE_ROUND_ROBIN, /* by lanes taken in turn */
} bc_evaluation;

enum {
    BC_FEWER,
    BC_MORE
};

/* A portion's marginal gain: the fall in delay with one channel fewer, and with one more. */
typedef struct bc_marginal {
    double gain_s[2];
    bool fresh[2]; /* nothing near has changed since it was measured */
} bc_marginal;

typedef struct bc_change {
    uint32_t portion;
    int channels;
} bc_change;

typedef struct bc_local_search {
    bc_solver *solver;
    bc_evaluation evaluation;
    bc_candidate candidate;
    bc_candidate undo;
    bc_marginal *marginals; /* for each portion */
    double noise;           /* relative: a smaller gain may be none at all */
} bc_local_search;

/* Starts from the solver's best candidate. Clear it even if this fails. */
bc_status bc_local_search_init(bc_local_search *search, bc_solver *solver);
void bc_local_search_clear(bc_local_search *search);

/* Changes the evaluation, and reoptimises the whole candidate for it. */
bc_status bc_local_search_set_evaluation(bc_local_search *search, bc_evaluation evaluation);

/* Whether the delay is too small to compute with, or already meets the lower bound. */
bool bc_local_search_is_done(const bc_local_search *search);

bool bc_move_is_allowed(const bc_local_search *search, bc_change change);

typedef enum bc_keep {
    BC_KEEP_NEVER,
    BC_KEEP_IF_BETTER,
    BC_KEEP_IF_NO_WORSE,
    BC_KEEP_ALWAYS,
} bc_keep;

typedef struct bc_move_result {
    double gain_s; /* -INFINITY if it was given up */
    bool kept;
} bc_move_result;

/* Applies the changes and reoptimises a subproblem around them. It may exceed the channel count. */
bc_status bc_move_try(bc_local_search *search, const bc_change *changes, uint32_t count,
                      bc_keep keep, bc_move_result *outcome);

/* Measures a portion's marginal gain, for BC_FEWER or BC_MORE, unless it is fresh. */
bc_status bc_move_update_marginal(bc_local_search *search, uint32_t portion, int side);

#endif
