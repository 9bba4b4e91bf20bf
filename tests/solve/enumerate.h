/* The optimum by plain enumeration: the paper's LP for every allocation and every schedule. */
#ifndef BC_TESTS_SOLVE_ENUMERATE_H
#define BC_TESTS_SOLVE_ENUMERATE_H

#include "tests/solve/fixture.h"

/* For tiny problems on an ideal network. With `in_turn`, schedules are round-robin only. */
double enumerate_optimum_s(const fixture *f, bool in_turn);

#endif
