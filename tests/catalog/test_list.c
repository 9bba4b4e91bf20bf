/* A catalog's list and link, and the assigning of its groups. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/catalog/list.h"
#include "sender/catalog/groups.h"
#include "support/array.h"
#include "tests/harness/check.h"

static const bc_key key = {{1, 2, 3}}, other_key = {{4, 5, 6}};

typedef struct signed_list {
    bc_list_page *pages;
    uint32_t count;
} signed_list;

static bc_link make_link(void)
{
    bc_link link = {.port = 5000, .is_catalog = true};
    require(bc_address_parse("239.193.0.0", &link.group));
    assert_ok(bc_signature_public_key(&key, link.digest, NULL));
    return link;
}

/* `width` is the length of every name. */
static signed_list sign(const bc_link *link, const bc_key *signer, uint64_t number, uint32_t count,
                        int width)
{
    bc_title_list list = {.number = number, .count = count};
    list.entries = bc_array_new(count, sizeof *list.entries);
    require(list.entries);
    snprintf(list.name, sizeof list.name, "%0*d", width, 7);
    for (uint32_t i = 0; i < count; i++) {
        bc_list_entry *entry = &list.entries[i];
        *entry = (bc_list_entry){.digest = {(uint8_t)number, (uint8_t)i},
                                 .group = bc_address_add(&link->group, 1 + i),
                                 .usual = {5400.25, 2.0001, true}};
        snprintf(entry->name, sizeof entry->name, "%0*u", BC_MIN(width, 128), i);
        snprintf(entry->title, sizeof entry->title, "%0*u", width, i);
    }
    signed_list made;
    assert_ok(bc_list_sign(&list, link, signer, &made.pages, &made.count, NULL));
    free(list.entries);
    return made;
}

static bc_status add(bc_list_collector *collector, const signed_list *list, uint32_t page)
{
    return bc_list_collector_add(collector, list->pages[page].bytes, list->pages[page].size_bytes,
                                 NULL);
}

static void pages_make_a_list_in_any_order(void **state)
{
    (void)state;
    const bc_link link = make_link();
    const struct {
        uint32_t count;
        int width;
    } cases[] = {{0, 1}, {1, 1}, {100, 12}, {5, BC_MAX_NAME_BYTES}};
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        signed_list list = sign(&link, &key, 9, cases[i].count, cases[i].width);
        bc_list_collector collector = {.catalog = &link};
        for (uint32_t page = list.count; page-- > 0;) {
            assert_int_equal(add(&collector, &list, page), page > 0 ? BC_AGAIN : BC_OK);
            assert_int_equal(add(&collector, &list, page), BC_AGAIN);
        }
        require(collector.list.entries && collector.list.count == cases[i].count);
        assert_int_equal(strlen(collector.list.name), cases[i].width);
        for (uint32_t k = 0; k < cases[i].count; k++) {
            const bc_list_entry *entry = &collector.list.entries[k];
            assert_int_equal(strtoul(entry->title, NULL, 10), k);
            assert_int_equal(entry->digest[1], k);
            assert_near(entry->usual.duration_s, 5400.25, 0);
            assert_near(entry->usual.delay_s, 2.001, 0); /* a promise is never rounded down */
        }
        double bits = 0;
        for (uint32_t page = 0; page < list.count; page++)
            bits += 8.0 * (list.pages[page].size_bytes + 80);
        double cycle_s =
            list.count * bc_list_page_interval_s(list.pages, list.count, cases[i].count);
        assert_at_most(bits / cycle_s, 32001);
        assert_at_most(cycle_s, 3);
        bc_list_collector_clear(&collector);
        free(list.pages);
    }
}

static void an_older_list_never_comes_back(void **state)
{
    (void)state;
    const bc_link link = make_link();
    signed_list old = sign(&link, &key, 5, 30, 12), next = sign(&link, &key, 6, 30, 12);
    require(old.count > 1);
    bc_list_collector collector = {.catalog = &link};
    for (uint32_t page = 0; page < old.count; page++)
        require(add(&collector, &old, page) >= 0);
    for (uint32_t page = 0; page < next.count; page++) {
        assert_int_equal(collector.list.number, 5);
        require(add(&collector, &next, page) >= 0);
        for (uint32_t replayed = 0; replayed < old.count; replayed++)
            assert_int_equal(add(&collector, &old, replayed), BC_ERR_STALE);
    }
    assert_int_equal(collector.list.number, 6);
    for (uint32_t i = 0; i < collector.list.count; i++)
        assert_int_equal(collector.list.entries[i].digest[0], 6);
    bc_list_collector_clear(&collector);
    free(old.pages);
    free(next.pages);
}

static void only_what_is_signed_for_the_link_is_taken(void **state)
{
    (void)state;
    const bc_link link = make_link();
    bc_link elsewhere = link;
    elsewhere.port++;
    signed_list sound = sign(&link, &key, 1, 1, 4), forged = sign(&link, &other_key, 2, 1, 4),
                misplaced = sign(&elsewhere, &key, 3, 1, 4);
    bc_list_collector collector = {.catalog = &link};
    assert_int_equal(add(&collector, &forged, 0), BC_ERR_DAMAGED);
    assert_int_equal(add(&collector, &misplaced, 0), BC_ERR_DAMAGED);
    for (uint32_t at = 0; at < sound.pages[0].size_bytes; at += 7) {
        sound.pages[0].bytes[at] ^= 1;
        assert_int_equal(add(&collector, &sound, 0), BC_ERR_DAMAGED);
        sound.pages[0].bytes[at] ^= 1;
        assert_int_equal(bc_list_collector_add(&collector, sound.pages[0].bytes, at, NULL),
                         BC_ERR_DAMAGED);
    }
    assert_int_equal(add(&collector, &sound, 0), BC_OK);
    bc_list_collector_clear(&collector);
    free(sound.pages);
    free(forged.pages);
    free(misplaced.pages);
}

static void a_link_carries_its_title_and_leads_to_the_version(void **state)
{
    (void)state;
    bc_link link = make_link(), parsed, version;
    snprintf(link.title, sizeof link.title, "a & b?");
    snprintf(link.origin, sizeof link.origin, "https://cdn.example/hotel/?token=1");
    char text[BC_LINK_TEXT_BYTES];
    assert_contains(bc_link_format(&link, text), ":5000/catalog/");
    assert_ok(bc_link_parse(text, &parsed, NULL));
    assert_true(parsed.is_catalog);
    assert_string_equal(parsed.title, "a & b?");
    assert_memory_equal(parsed.digest, link.digest, BC_DIGEST_BYTES);

    const bc_list_entry entry = {.digest = {0xab}, .group = link.group};
    assert_ok(bc_list_entry_link(&entry, &parsed, &version, NULL));
    assert_false(version.is_catalog);
    assert_string_equal(version.origin,
                        "https://cdn.example/hotel/titles/ab00000000000000?token=1");
}

static void groups_fill_the_lowest_gap_that_fits(void **state)
{
    (void)state;
    bc_group_pool pool = {.count = 100};
    bc_address before, within, foreign;
    require(bc_address_parse("ff15::1:100", &pool.first) &&
            bc_address_parse("ff15::1:fe", &before) && bc_address_parse("ff15::1:108", &within) &&
            bc_address_parse("ff18::1:103", &foreign));
    require(bc_group_pool_mark(&pool, &within, 4) && bc_group_pool_mark(&pool, &before, 5) &&
            bc_group_pool_mark(&pool, &foreign, 50));
    assert_int_equal(bc_group_pool_find(&pool, 0, 5), 3);
    assert_int_equal(bc_group_pool_find(&pool, 0, 6), 12);
    assert_int_equal(bc_group_pool_find(&pool, 4, 5), 12);
    assert_true(bc_group_pool_holds(&pool, &within, 92));
    assert_false(bc_group_pool_holds(&pool, &within, 93));
    assert_false(bc_group_pool_holds(&pool, &before, 5));
    free(pool.taken);

    pool = (bc_group_pool){.count = 65536};
    require(bc_address_parse("232.0.0.0", &pool.first));
    assert_int_equal(bc_group_pool_find(&pool, 0, 1), 256); /* past those that switches flood */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pages_make_a_list_in_any_order),
        cmocka_unit_test(an_older_list_never_comes_back),
        cmocka_unit_test(only_what_is_signed_for_the_link_is_taken),
        cmocka_unit_test(a_link_carries_its_title_and_leads_to_the_version),
        cmocka_unit_test(groups_fill_the_lowest_gap_that_fits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
