/* CLP running out of memory, at each of its allocations in turn. */
#include "libplanner/solve/clp/lp.h"

#include "tests/harness/check.h"

extern long allocations_left; /* in failing_new.cpp */

/* Two solves, with a row added between them. The optimum is -2.4. */
static bc_status solve_twice(bc_lp *lp)
{
    bc_lp_clear(lp);
    bc_lp_add_column(lp, (bc_lp_column){0, 10, -1, 1});
    bc_lp_add_column(lp, (bc_lp_column){0, 10, -1, 1});
    bc_lp_add_row(lp, (bc_lp_term[]){{0, 1}, {1, 2}}, 2, 4);
    bc_lp_add_row(lp, (bc_lp_term[]){{0, 3}, {1, 1}}, 2, 6);
    BC_TRY(bc_lp_solve(lp, 100));
    bc_lp_add_row(lp, (bc_lp_term[]){{1, 5}}, 1, 3);
    return bc_lp_solve(lp, 100);
}

static void every_failed_allocation_is_a_status(void **state)
{
    (void)state;
    long allowed = 0;
    for (bc_status status = BC_ERR_MEMORY; status != BC_OK; allowed++) {
        bc_lp *lp = bc_lp_create();
        require(lp && allowed < 10000);
        allocations_left = allowed;
        status = solve_twice(lp);
        allocations_left = -1;
        require(status == BC_OK || status == BC_ERR_MEMORY);
        assert_ok(solve_twice(lp));
        assert_near(bc_lp_objective(lp), -2.4, 1e-12);
        bc_lp_destroy(lp);
    }
    require(allowed > 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_failed_allocation_is_a_status),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
