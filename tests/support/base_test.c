/* Text, suggestions, errors and arrays. */
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/error.h"
#include "support/suggest.h"
#include "support/text.h"
#include "tests/harness/check.h"

static void utf8_round_trips_and_nothing_else_decodes(void **state)
{
    (void)state;
    uint32_t decoded;
    for (uint32_t character = 1; character <= 0x10FFFF; character += 37) {
        char text[5] = {0};
        size_t length = bc_text_encode(character, text);
        if (character >= 0xD800 && character < 0xE000)
            require(bc_text_decode(text, &decoded) == 0);
        else
            require(bc_text_decode(text, &decoded) == length && decoded == character);
    }
    static const char *const broken[] = {"\x80", "\xC0\xAF", "\xE2\x82", "\xF4\x90\x80\x80",
                                         "\xFF"};
    for (size_t i = 0; i < BC_COUNT(broken); i++)
        assert_int_equal(bc_text_decode(broken[i], &decoded), 0);
}

static void keywords_ignore_case_and_separators(void **state)
{
    (void)state;
    assert_true(bc_text_same_keyword("Channel-Rate", "channel_rate"));
    assert_true(bc_text_same_keyword("channelRate", "channel_rate"));
    assert_false(bc_text_same_keyword("channel", "channel_rate"));
    assert_false(bc_text_same_keyword("channels", "channel"));
}

static void long_text_is_cut_between_characters(void **state)
{
    (void)state;
    char text[3001] = "";
    for (size_t at = 0; at + 3 < sizeof text;)
        at += bc_text_encode(0x20AC, text + at);
    bc_excerpt excerpt = bc_text_excerpt(text);
    assert_string_equal(excerpt.text + strlen(excerpt.text) - 6, "\xE2\x82\xAC...");
    bc_error error;
    bc_error_set(&error, BC_ERR_INPUT, "%s", text);
    assert_int_equal(strlen(error.message) % 3, 0);
    assert_in_range(strlen(error.message), sizeof error.message - 4, sizeof error.message - 1);
}

static const char *closest(const char *typed)
{
    static const char *const names[] = {"opening", "ending", "endings", "sad"};
    bc_suggestion suggestion = {.typed = typed};
    for (size_t i = 0; i < BC_COUNT(names); i++)
        bc_suggestion_offer(&suggestion, names[i]);
    return suggestion.best ? suggestion.best : "";
}

static void only_close_names_are_suggested(void **state)
{
    (void)state;
    assert_string_equal(closest("endng"), "ending");
    assert_string_equal(closest("OPENING"), "opening");
    assert_string_equal(closest("sda"), "sad");
    assert_string_equal(closest("credits"), "");
    assert_string_equal(closest(""), "");
}

static void an_error_gains_its_place(void **state)
{
    (void)state;
    bc_error error;
    assert_int_equal(bc_fail(&error, BC_ERR_LIMIT, "100%% %s", "full"), BC_ERR_LIMIT);
    bc_error_locate(&error, "%s:%d", "show.yaml", 3);
    assert_string_equal(error.message, "show.yaml:3: 100% full");
    assert_string_equal(bc_status_name(error.status), "BC_ERR_LIMIT");
}

static void an_array_grows_and_survives_a_refusal(void **state)
{
    (void)state;
    size_t *items = NULL, room = 0;
    for (size_t i = 0; i < 1000; i++) {
        require(bc_array_reserve(&items, &room, i + 1, sizeof *items) && items);
        items[i] = i;
    }
    assert_false(bc_array_reserve(&items, &room, SIZE_MAX / 2, sizeof *items));
    assert_in_range(room, 1000, 4000);
    require(items[0] == 0 && items[999] == 999);
    free(items);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(utf8_round_trips_and_nothing_else_decodes),
        cmocka_unit_test(keywords_ignore_case_and_separators),
        cmocka_unit_test(long_text_is_cut_between_characters),
        cmocka_unit_test(only_close_names_are_suggested),
        cmocka_unit_test(an_error_gains_its_place),
        cmocka_unit_test(an_array_grows_and_survives_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
