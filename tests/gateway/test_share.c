/* What a share knows of a title before any packet of it has come. */
#include <branchcast/share.h>
#include <string.h>
#include <uv.h>

#include "proto/wire/link.h"
#include "tests/sim/fixture.h"

static void a_title_is_not_on_the_air_until_it_is_heard_even_with_its_plan(void **state)
{
    (void)state;
    bc_package *package = fixture_package("server: {channels: 2}\nbitrate: 100k\n"
                                          "portions: {film: {duration: 2}}\n"
                                          "clients: [{name: tv, path: [film], capacity: 1}]\n");
    bc_link link = {.group = package->plan->group, .port = package->plan->port};
    memcpy(link.digest, package->plan->digest, sizeof link.digest);
    char text[BC_LINK_TEXT_BYTES];
    uv_loop_t loop;
    require(uv_loop_init(&loop) == 0);
    for (size_t cut_bytes = 0; cut_bytes < 2; cut_bytes++) {
        bc_shared_title *share;
        const bc_known_title known = {bc_link_format(&link, text), package->plan_file,
                                      package->plan_file_bytes - cut_bytes};
        assert_ok(bc_share_reopen(&loop, &known, NULL, NULL, NULL, &share, NULL));
        bc_promise promise;
        assert_int_equal(bc_receiver_promise(bc_share_title_info(share), &promise, sizeof promise),
                         cut_bytes ? BC_AGAIN : BC_OK);
        assert_int_equal(bc_share_on_air(share, NULL), BC_AGAIN);
        for (int turn = 0; !cut_bytes && turn < 100 && bc_share_on_air(share, NULL) == BC_AGAIN;
             turn++)
            uv_run(&loop, UV_RUN_ONCE);
        assert_int_equal(bc_share_on_air(share, NULL), cut_bytes ? BC_AGAIN : BC_ERR_SILENCE);
        bc_share_close(share);
        uv_run(&loop, UV_RUN_DEFAULT);
    }
    require(uv_loop_close(&loop) == 0);
    bc_package_close(package);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_title_is_not_on_the_air_until_it_is_heard_even_with_its_plan),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
