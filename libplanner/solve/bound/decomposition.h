/*
 * A Lagrangian decomposition by paths: the strongest bound on a large title.
 *
 * Each path j chooses channels n(e) for its own portions, and cuts them to suit itself alone. In
 * place of constraint (1), the n-th channel of portion e has a price p, of which path j pays the
 * share a(j, e, n) if it uses that channel. Under deferred choice, a path's weight v(j) is any
 * share of its cohort's. If the shares of each channel add up to 1, no plan has a weighted delay
 * below
 *
 *     sum over j of min over n of (v(j) delay(j, n) + p sum over e, 2 <= i <= n(e) of a(j, e, i))
 *     - p (K - |E|).
 *
 * The minimum comes from delay_table.h. The price, shares and weights are found by exponentiated
 * subgradient ascent, and every step of that gives a valid bound.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_DECOMPOSITION_H
#define BC_LIBPLANNER_SOLVE_BOUND_DECOMPOSITION_H

#include "libplanner/solve/bound/envelope.h"

/*
 * Raises the solver's lower bound within about `work`, or until it is close to the best delay.
 * `counts`, unless NULL, gets the allocation that the paths' choices suggest, if there is one.
 */
bc_status bc_bound_by_decomposition(bc_solver *solver, bc_envelopes *envelopes, uint64_t work,
                                    uint32_t *counts);

#endif
