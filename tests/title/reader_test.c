/* Titles that are valid, however they were typed or saved. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/title/title.h"
#include "support/array.h"
#include "support/random.h"
#include "support/text.h"
#include "tests/harness/check.h"

#define CAFE "caf\xC3\xA9 \xE2\x82\xAC"

static const char clean[] = "title: " CAFE "\n"
                            "server: {channels: 12, channel_rate: 0.5}\n"
                            "bitrate: 800000\n"
                            "network: {loss: 0.05, join_latency: 0.02}\n"
                            "choice: deferred\n"
                            "start: opening\n"
                            "portions:\n"
                            "  opening: {duration: 90, next: {happy: 3, sad: 1}, choose_by: 4}\n"
                            "  happy: {data: happy.bin, duration: 600}\n"
                            "  sad: {media: /films/sad.mp4, from: 5, to: 5400}\n"
                            "clients:\n"
                            "  - {name: optimist, path: [opening, happy], capacity: 2, weight: 3}\n"
                            "  - {name: anyone, capacity: 3}\n";

static bc_title *parse_bytes(const void *bytes, size_t size_bytes)
{
    bc_title *title;
    bc_error error;
    if (bc_title_parse(bytes, size_bytes, "shows/show.yaml", &title, &error) != BC_OK)
        check_failed(__FILE__, __LINE__, error.message);
    return title;
}

static bc_title *parse(const char *text)
{
    return parse_bytes(text, strlen(text));
}

/* Checks all that `clean` says, and frees the title. */
static void expect_clean(bc_title *title)
{
    assert_string_equal(title->name, CAFE);
    require(title->channels == 12 && title->channel_rate == 0.5 && title->bitrate_bps == 800e3);
    require(title->network.loss == 0.05 && title->network.join_s == 0.02);
    require(title->network.jitter_s == bc_network_lan.jitter_s && title->network.mtu == 1500);
    require(title->choice == BC_CHOICE_DEFERRED && title->start == 0);

    require(title->portion_count == 3);
    const bc_title_portion *opening = title->portions, *happy = opening + 1, *sad = opening + 2;
    require(opening->content == BC_CONTENT_PATTERN && !opening->file);
    require(opening->duration_s == 90 && opening->choose_by_s == 4);
    require(opening->successor_count == 2 && opening->successors[0].weight == 3);
    require(opening->successors[0].portion == 1 && opening->successors[1].portion == 2);
    require(happy->content == BC_CONTENT_DATA && happy->duration_s == 600);
    assert_string_equal(happy->file, "shows/happy.bin");
    require(sad->content == BC_CONTENT_MEDIA && sad->from_s == 5 && sad->to_s == 5400);
    assert_string_equal(sad->file, "/films/sad.mp4");

    require(title->client_count == 2);
    const bc_title_client *optimist = title->clients, *anyone = optimist + 1;
    assert_string_equal(optimist->name, "optimist");
    require(optimist->capacity == 2 && optimist->weight == 3);
    require(optimist->path_length == 2 && optimist->path[0] == 0 && optimist->path[1] == 1);
    require(anyone->capacity == 3 && anyone->weight == 1 && anyone->path_length == 0);
    bc_title_destroy(title);
}

typedef struct saving {
    size_t unit_bytes; /* 0 for UTF-8, and 1 for Windows-1252 */
    bool big_endian;
    bool marked;
    const char *newline;
} saving;

static size_t put_character(const saving *way, uint32_t character, char *out)
{
    if (way->unit_bytes == 0)
        return bc_text_encode(character, out);
    if (way->unit_bytes == 1 && character == 0x20AC)
        character = 0x80;
    for (size_t i = 0; i < way->unit_bytes; i++)
        out[way->big_endian ? way->unit_bytes - 1 - i : i] = (char)(character >> 8 * i & 0xFF);
    return way->unit_bytes;
}

static void every_encoding_and_line_ending_reads_the_same(void **state)
{
    (void)state;
    static const saving ways[] = {
        {0, false, false, "\n"},    {0, false, true, "\r\n"},  {0, false, false, "\r"},
        {0, false, false, " \t\n"}, {1, false, false, "\r\n"}, {2, false, true, "\r\n"},
        {2, true, true, "\n"},      {2, false, false, "\n"},   {2, true, false, "\n"},
        {4, false, true, "\n"},     {4, true, false, "\r\n"},
    };
    for (const saving *way = ways; way < ways + BC_COUNT(ways); way++) {
        char bytes[8 * sizeof clean];
        size_t size_bytes = way->marked ? put_character(way, 0xFEFF, bytes) : 0;
        for (const char *at = clean; *at;) {
            uint32_t character;
            at += bc_text_decode(at, &character);
            if (character != '\n')
                size_bytes += put_character(way, character, bytes + size_bytes);
            for (const char *end = way->newline; character == '\n' && *end; end++)
                size_bytes += put_character(way, (uint32_t)*end, bytes + size_bytes);
        }
        bc_title *title = parse_bytes(bytes, size_bytes);
        assert_int_equal(title->clients[1].line, 13);
        expect_clean(title);
    }
}

static void other_spellings_read_the_same(void **state)
{
    (void)state;
    expect_clean(
        parse("---\n"
              "Clients:\n"
              "- {NAME: ' optimist ', Path: [opening, happy], Capacity: 2.0, weight: '3'}\n"
              "\t\n"
              "- {name: anyone, capacity: 3, path: null, bandwidth: ~}\n"
              "TITLE: " CAFE " # a comment\n"
              "Server:\n"
              "\xC2\xA0\xC2\xA0"
              "channels: 12\n"
              "  channelRate: 1/2\n"
              "Bit rate: 0.8 Mbit/s\n"
              "network: {Loss: 5 %, join-latency: 20ms}\n"
              "choice:\xC2\xA0"
              "Deferred\n"
              "start: opening\n"
              "portions:\n"
              "  opening: {duration: 1:30, next: {happy: 300%, sad: 1}, choose_by: 4s}\n"
              "  happy: {data: happy.bin, duration: 10 min, next: []}\n"
              "  sad: {media: /films/sad.mp4, from: '00:00:05', to: 1h30m}\n"
              "---\n"));
}

static void tab_indented_json_reads_the_same(void **state)
{
    (void)state;
    expect_clean(parse(
        "\t{\n\t\"$schema\":\"title.schema.json\",\n\t\"title\":\t\"caf\\u00e9 \\u20ac\",\n"
        "\t\"server\":{\"channels\":12,\"channel_rate\":5e-1},\"bitrate\":\"800k\",\n"
        "\t\"network\":{\"loss\":0.05,\"join_latency\":0.02},\"choice\":\"deferred\",\n"
        "\t\"start\":\"opening\",\"portions\":{\n"
        "\t\t\"opening\":{\"duration\":90,\"next\":{\"happy\":3,\"sad\":1},\"choose_by\":4},\n"
        "\t\t\"happy\":{\"data\":\"happy.bin\",\"duration\":600},\n"
        "\t\t\"sad\":{\"media\":\"\\/films\\/sad.mp4\",\"from\":5,\"to\":5400}},\n"
        "\t\"clients\":[{\"name\":\"optimist\",\"path\":[\"opening\",\"happy\"],\"capacity\":2,"
        "\"weight\":3},{\"name\":\"anyone\",\"capacity\":3}]\n}\t\n"));
}

static void json_may_escape_an_emoji_as_surrogates(void **state)
{
    (void)state;
    bc_title *title =
        parse("{\"title\": \"\\ud83c\\udfac \\\\ud83c\", server: {channels: 1},"
              "portions: {a: {duration: 1}}, clients: [{name: c, path: a, capacity: 1}]}");
    assert_string_equal(title->name, "\xF0\x9F\x8E\xAC \\ud83c");
    bc_title_destroy(title);
}

static void names_stay_text(void **state)
{
    (void)state;
    static const char *const names[] = {"no", "007", "1e3", "null", "7", "No"};
    bc_title *title =
        parse("server: {channels: 6}\n"
              "start: null\n"
              "portions: {no: &p {duration: 1}, 007: *p, 1e3: *p, null: *p, 7: *p, No: *p}\n"
              "clients: [{name: 0x10, path: [no, 007, 1e3, null, 7, No], capacity: 1}]");
    for (uint32_t i = 0; i < BC_COUNT(names); i++) {
        assert_string_equal(title->portions[i].name, names[i]);
        assert_int_equal(title->clients[0].path[i], i);
    }
    assert_string_equal(title->clients[0].name, "0x10");
    assert_int_equal(title->start, 3);
    bc_title_destroy(title);
}

static void defaults_and_merge_keys_apply(void **state)
{
    (void)state;
    bc_title *title = parse("server: {channels: 1}\n"
                            "portions: {a: {duration: 1}}\n"
                            "clients:\n"
                            "- &first {name: x, path: [a], capacity: 2, weight: 0}\n"
                            "- {<<: *first, name: y, weight: 5}\n"
                            "- {name: z, <<: [{capacity: 1000, weight: 1}, *first]}\n");
    assert_string_equal(title->name, "show");
    require(title->channel_rate == 1 && bc_title_bitrate_bps(title) == 4e6);
    require(title->network.loss == 0.001 && title->network.confidence == 0.999);
    require(title->choice == BC_CHOICE_UPFRONT && title->start == BC_NONE);
    require(title->clients[1].capacity == 2 && title->clients[1].weight == 5);
    require(title->clients[2].capacity == BC_MAX_CAPACITY && title->clients[2].path_length == 1);
    bc_title_destroy(title);
}

static void the_largest_title_is_read(void **state)
{
    (void)state;
    char *text = NULL;
    size_t size_bytes = 0;
    FILE *out = open_memstream(&text, &size_bytes);
    require(out);
    fprintf(out, "server: {channels: %d}\nportions:\n", BC_MAX_CHANNELS);
    for (int i = 0; i < BC_MAX_PORTIONS; i++)
        fprintf(out, "  p%d: {duration: 1}\n", i);
    fputs("clients:\n", out);
    for (int i = 0; i < BC_MAX_CLIENTS; i++)
        fprintf(out, "- {name: c%d, path: [p%d], capacity: 2}\n", i, i % BC_MAX_PORTIONS);
    fclose(out);
    bc_title *title = parse(text);
    require(title->portion_count == BC_MAX_PORTIONS && title->client_count == BC_MAX_CLIENTS);
    assert_int_equal(title->clients[12345].path[0], 12345);
    bc_title_destroy(title);
    free(text);
}

static void a_mangled_title_is_read_or_refused_with_a_line(void **state)
{
    (void)state;
    static const char marks[] = "{}[]:,-&*#\"'\\\n\t <!|>%?0\xFF";
    bc_random random = {7};
    int refused = 0;
    for (int round = 0; round < 2000; round++) {
        char text[sizeof clean];
        memcpy(text, clean, sizeof clean);
        for (uint32_t edits = 1 + bc_random_below(&random, 3); edits > 0; edits--)
            text[bc_random_below(&random, sizeof clean)] =
                marks[bc_random_below(&random, sizeof marks)];
        bc_title *title;
        bc_error error;
        if (bc_title_parse(text, sizeof text, "t", &title, &error) != BC_OK) {
            require(!title && strncmp(error.message, "t:", 2) == 0);
            assert_in_range(strtol(error.message + 2, NULL, 10), 1, 18);
            refused++;
        }
        bc_title_destroy(title);
    }
    assert_in_range(refused, 1000, 1999);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_and_line_ending_reads_the_same),
        cmocka_unit_test(other_spellings_read_the_same),
        cmocka_unit_test(tab_indented_json_reads_the_same),
        cmocka_unit_test(json_may_escape_an_emoji_as_surrogates),
        cmocka_unit_test(names_stay_text),
        cmocka_unit_test(defaults_and_merge_keys_apply),
        cmocka_unit_test(the_largest_title_is_read),
        cmocka_unit_test(a_mangled_title_is_read_or_refused_with_a_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
