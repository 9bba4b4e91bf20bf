/* A plan in the making: each portion's cuts and each route's schedule. */
#ifndef BC_LIBPLANNER_SOLVE_SKETCH_H
#define BC_LIBPLANNER_SOLVE_SKETCH_H

#include <stddef.h>

#include "libplanner/solve/scope.h"

/* A segment. */
typedef struct bc_piece {
    double from_s; /* the load before it in its portion */
    double due_s;  /* from the start of the portion */
    double hold_s;
} bc_piece;

typedef struct bc_cutting {
    bc_piece *pieces; /* and after them one that marks the portion's end */
    size_t room;
    uint32_t count;
    uint32_t optional; /* in the least view, this many at the end pay no fixed allowances */
    uint32_t fixed;    /* this many cuts at the start may not move; a copy has none */
    double risk;       /* of each download, in the exact view */
    double pressure_s; /* what its pieces' lengths cost the delay, going by the last LP's duals */
} bc_cutting;

/*
 * The last `pinned` downloads keep to their lanes. The others are open: they may move from lane to
 * lane at any moment, which no receiver can do, so that `need_s` is then a lower bound.
 */
typedef struct bc_schedule {
    uint32_t *lane_of;
    size_t room;
    uint32_t count;
    uint32_t pinned;
    double need_s; /* the least delay */
} bc_schedule;

typedef struct bc_sketch {
    const bc_model *model;
    bc_view view;
    bc_cutting *cuttings;   /* one for each portion */
    bc_schedule *schedules; /* one for each route */
    uint32_t channels;      /* in use */
} bc_sketch;

/* Functions with a status fail only when out of memory. */

/* One piece for each portion, and open schedules. Clear it even if this fails. */
bc_status bc_sketch_init(bc_sketch *sketch, const bc_model *model);
void bc_sketch_clear(bc_sketch *sketch);

/* Copies what is within `scope`, or everything if that is NULL. */
bc_status bc_sketch_copy(bc_sketch *to, const bc_sketch *from, const bc_scope *scope);

/* Gives a portion `count` pieces at a first guess, and opens the schedules that it is part of. */
bc_status bc_sketch_resize(bc_sketch *sketch, uint32_t portion, uint32_t count);

void bc_sketch_open(bc_sketch *sketch, const bc_scope *scope);

/* Gives a piece's load to its neighbour. Other downloads keep their lanes. */
void bc_sketch_remove(bc_sketch *sketch, uint32_t portion, uint32_t piece);

/* Works out `due_s` and `hold_s` from the cuts, in the sketch's view. */
void bc_sketch_price(bc_sketch *sketch, uint32_t portion);

/* The downloads of a path share its risk, so a portion takes the share of its longest path. */
bc_status bc_sketch_share_risk(bc_sketch *sketch);

/* Adds the scope's neighbours to it, nearest first, until it has `enough` pieces. */
void bc_sketch_widen(const bc_sketch *sketch, bc_scope *scope, uint32_t enough);

double bc_sketch_cohort_delay_s(const bc_sketch *sketch, uint32_t cohort);

/* The share of objective (3) that is within `scope`, or all of it if that is NULL. */
double bc_sketch_delay_s(const bc_sketch *sketch, const bc_scope *scope);

static inline double bc_piece_load_s(const bc_piece *piece)
{
    return piece[1].from_s - piece[0].from_s;
}

#endif
