/* Titles and overrides that are refused or warned of, and what the message says. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/title/parse.h"
#include "support/array.h"
#include "tests/harness/check.h"

static const char sound[] = "server:\n"
                            "  channels: 4\n"
                            "network: lan\n"
                            "portions:\n"
                            "  opening: {duration: 60}\n"
                            "  ending: {duration: 30}\n"
                            "clients:\n"
                            "  - {name: kids, path: [opening, ending], capacity: 2}\n";

typedef struct fault {
    const char *replaced;
    const char *with;
    int line;
    const char *message;
} fault;

static const fault faults[] = {
    {"channels", "chanels", 2, "no key \"chanels\"; did you mean \"channels\"?"},
    {"network", "weather", 3, "its keys are title, description, poster, server"},
    {"network: lan", "Server: {channels: 9}", 3, "\"server\" is repeated from line 1"},
    {"  ending:", "  opening:", 6, "portion \"opening\" is repeated from line 5"},
    {"2}\n", "2}\n  - {name: kids}", 9, "client \"kids\" is repeated from line 8"},
    {"ending]", "endng]", 8,
     "the path of \"kids\" names portion \"endng\"; did you mean \"ending\"?"},
    {"[opening, ending]", "'opening, ending'", 8, "write a list in brackets"},
    {"[opening, ending]", "[]", 8, "one or more portions"},
    {"[opening, ending]", "[[opening]]", 8, "other than a portion's name"},
    {"path: [opening, ending], ", "", 8, "needs a path"},
    {"name: kids, ", "", 8, "needs a name"},
    {"kids", "\"a\\e[2J\"", 8, "control character U+001B"},
    {"kids", "\"a\\0b\"", 8, "control character U+0000"},
    {"capacity: 2", "capacity: 0", 8, "capacity must be at least 1"},
    {"capacity: 2", "capacity: 1.5", 8, "not a whole number"},
    {"capacity: 2", "capacity:2", 8, "put a space after the colon"},
    {"capacity: 2", "bandwidth: 2", 8, "needs a capacity in place of its bandwidth"},
    {"capacity: 2", "capacity: 2, weight: -1", 8, "weight must be at least 0"},
    {"capacity: 2", "capacity: 2, weight: 0", 7, "every client has weight 0"},
    {"capacity: 2", "capacity: 2, bandwidth: 3M", 8, "gives both a capacity and a bandwidth"},
    {"capacity: 2", "bandwidth: 3000000", 8, "a bit rate has a unit, as in 8M"},
    {"channels: 4", "bandwidth: 4", 8, "needs a bandwidth in place of its capacity"},
    {"channels: 4", "channels: 4\n  channel_rate: 4M", 3, "in units of the playback bit rate"},
    {"channels: 4", "channels: 4\n  bandwidth: 4", 3, "one or the other"},
    {"channels: 4", "channels: 16385", 2, "past the limit of 16384"},
    {"channels: 4", "channels:", 2, "channels has no value"},
    {"channels: 4", "channels: [4]", 2, "one value, not a list"},
    {"  channels", "\tchannels", 2, "spaces, not tabs"},
    {"server:\n  channels: 4\n", "", 1, "lacks the key \"server\""},
    {"60", "0", 5, "duration must be more than 0"},
    {"60", "-1m", 5, "duration must be more than 0"},
    {"60", ".inf", 5, "not a time"},
    {"60", ".nan", 5, "not a time"},
    {"60", "1e999", 5, "not a time"},
    {"60", "1001h", 5, "past the limit"},
    {"60", "'1,500'", 5, "ambiguous"},
    {"60", "1,5", 5, "without a comma"},
    {"60", "60, next: [ending, ending]", 5, "names \"ending\" twice"},
    {"60", "60, next: {ending: 0}", 5, "every link from \"opening\" has weight 0"},
    {"60", "60, next: credits", 5, "\"credits\", which is not under portions"},
    {"60", "60, from: 5", 5, "from cuts a media file"},
    {"60", "60, media: a.png, to: 5", 5, "a duration, which is for a still image"},
    {"60", "60, subtitles: a.srt", 5, "subtitles go with a media file"},
    {"duration: 60", "media: a.mp4, subtitles: {a.srt: en}", 5, "not a language tag"},
    {"duration: 60", "media: a.mp4, subtitles: {en: a.srt, EN: b.srt}", 5, "\"EN\" twice"},
    {"duration: 60", "media: a.mp4, subtitles: [a.srt]", 5, "must map languages to files"},
    {"60", "60, next: ending, default: opening", 5, "\"opening\", which is not in its next"},
    {"60", "60, labels: {endng: Stop}", 5, "did you mean \"ending\"?"},
    {"60", "60, labels: [Stop]", 5, "must map portions to words"},
    {"60", "60, labels: {ending: Stop, and rest}", 5, "quotes round a label that holds a comma"},
    {"60", "60, labels: {ending: a, ending: b}", 5, "two labels"},
    {"60", "60, prompt: Well, what now", 5, "quotes round text that holds a comma"},
    {"60", "60, prompt: \"a\\e[2J\"", 5, "prompt holds the control character U+001B"},
    {"60", "60, wait: 5s", 5, "not one of false, true"},
    {"network: lan", "network: {loss: 10%, worst_loss: 5%}", 3, "at least loss (10%)"},
    {"network: lan", "network: {decode_rate: 400}", 3, "decode_rate must be at least"},
    {"network: lan", "convert: {quality: 20, bitrate: 2M}", 3, "but not both"},
    {"duration: 60", "data: a.bin", 5, "needs a duration"},
    {"duration: 60", "media: a.mp4, data: a.bin", 5, "both media and data"},
    {"duration: 60", "media: a.mp4, from: 9, to: 9", 5, "later than from"},
    {"duration: 60", "media: \"C:\\films\\x.mp4\"", 5, "write / in file names"},
    {"{duration: 60}", "60", 5, "portion \"opening\" must be a mapping"},
    {"{duration: 60}", "*other", 5, "no anchor"},
    {"{duration: 60}", "&self {<<: *self}", 5, "inside its own anchor"},
    {"{duration: 60}", "{[a]: 1}", 5, "a key must be text"},
    {"{duration: 30}", "{duration: 30", 7, "from line 6"},
    {"lan", "{loss: null}", 3, "loss has no value"},
    {"server:\n", "// mine\nserver:\n", 2, "a comment starts with #"},
    {"60}\n  ending",
     "60, next: fe\xCC\x81"
     "e}\n  f\xC3\xA9"
     "e",
     5, "line 6 encodes its accents in another way"},
    {"lan", "wiffi", 3, "did you mean \"wifi\"?"},
    {"lan", "{loss: 5}", 3, "for a percentage, write 5%"},
    {"lan", "{confidence: 100%}", 3, "must be below 100%"},
    {"lan", "{jitter: -1ms}", 3, "jitter must be at least 0"},
    {"lan", "{mtu: 100}", 3, "mtu must be at least 256"},
    {"lan", "lan\nbitrate: 4", 4, "at least 100 bit/s"},
    {"lan", "lan\nstart: openin", 4, "start names portion \"openin\"; did you mean"},
    {"lan", "lan\nchoice: at-branch", 4, "add \"start: opening\""},
    {"lan", "lan\n---", 5, "a second document"},
    {"lan", "lan # \xC3\xA9 and \xE9", 3, "mixes encodings"},
    {"lan", "lan # \xCA\xE8\xED\xEE", 3, "a code page other than Windows-1252"},
    {"lan", "lan\x01", 3, "expected a text file"},
    {sound, "# nothing\n", 1, "the file is empty"},
    {sound, "[1, 2]", 1, "a title must be a mapping"},
};

static bc_error refusal(const char *text)
{
    bc_title *title;
    bc_error error = {0};
    if (bc_title_parse(text, strlen(text), "show.yaml", &title, &error) == BC_OK)
        check_failed(__FILE__, __LINE__, text);
    require(!title && (error.status == BC_ERR_INPUT || error.status == BC_ERR_LIMIT));
    require(bc_title_parse(text, strlen(text), NULL, &title, NULL) == error.status);
    return error;
}

static void each_fault_names_its_line_and_cause(void **state)
{
    (void)state;
    for (const fault *each = faults; each < faults + BC_COUNT(faults); each++) {
        const char *at = strstr(sound, each->replaced);
        require(at);
        char text[2 * sizeof sound], place[32];
        snprintf(text, sizeof text, "%.*s%s%s", (int)(at - sound), sound, each->with,
                 at + strlen(each->replaced));
        snprintf(place, sizeof place, "show.yaml:%d: ", each->line);
        bc_error error = refusal(text);
        assert_contains(error.message, each->message);
        assert_contains(error.message, place);
    }
}

/* In `item`, # stands for its number and @ for the number before. */
static void expect_limit(const char *head, const char *item, int count, const char *tail,
                         const char *message)
{
    char *text = NULL;
    size_t size_bytes = 0;
    FILE *out = open_memstream(&text, &size_bytes);
    require(out);
    fputs(head, out);
    for (int i = 1; i <= count; i++) {
        for (const char *at = item; *at; at++) {
            if (*at == '#' || *at == '@')
                fprintf(out, "%d", i - (*at == '@'));
            else
                fputc(*at, out);
        }
    }
    fputs(tail, out);
    fclose(out);
    bc_error error = refusal(text);
    free(text);
    assert_contains(error.message, message);
    assert_int_equal(error.status, BC_ERR_LIMIT);
}

#define SERVER  "server: {channels: 1}\n"
#define PORTION "portions: {a: {duration: 1}}\n"

static void each_limit_is_stated(void **state)
{
    (void)state;
    expect_limit("", "[", 1000000, "", "nested deeper than the limit of 32");
    expect_limit("- &n0 x\n", "- &n# [*n@]\n", 40, "", "nested deeper");
    expect_limit("- &n0 x\n", "- &n# [*n@, *n@, *n@, *n@, *n@, *n@]\n", 20, "",
                 "aliases written out");
    expect_limit("", "%TAG !t#! x\n", 100, "--- x", "%TAG directives");
    expect_limit("title: ", "x", BC_MAX_VALUE_BYTES + 1, "", "limit of 4096 bytes");
    expect_limit(SERVER PORTION "clients: x\ntitle: ", "x", BC_MAX_NAME_BYTES + 1, "",
                 "limit of 255 bytes");
    expect_limit(SERVER "clients: x\nportions:\n", " p#: x\n", BC_MAX_PORTIONS + 1, "",
                 "16385 portions, past the limit");
    expect_limit(SERVER PORTION "clients:\n", "- x\n", BC_MAX_CLIENTS + 1, "",
                 "16385 clients, past the limit");
    expect_limit(SERVER PORTION "clients:\n- name: c\n  path:\n", "  - a\n", BC_MAX_PATH_LENGTH + 1,
                 "", "has 16385 portions");
    expect_limit(SERVER "clients: x\nportions: {a: {duration: 1, next: [", "a,",
                 BC_MAX_SUCCESSORS + 1, "]}}", "257 successors");
}

static bc_status parse_with(const char *const *settings, bc_title **title, bc_error *error)
{
    bc_title_overrides overrides = {.settings = settings};
    while (settings[overrides.setting_count])
        overrides.setting_count++;
    return bc_title_parse_with(sound, strlen(sound), "show.yaml", &overrides, 0, title, error);
}

static void a_faulty_override_is_named_with_the_nearest_key(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"server.chanels=3", "did you mean \"server.channels\"?"},
        {"channels=3", "did you mean \"server.channels\"?"},
        {"loss=1%", "did you mean \"network.loss\"?"},
        {"client.capacity=3", "did you mean \"clients.capacity\"?"},
        {"network.join=1", "did you mean \"network.join_latency\"?"},
        {"portions.endng.duration=3", "did you mean \"ending\"?"},
        {"server=3", "there is no key \"server\" to set"},
        {"server.channels", "write KEY=VALUE"},
        {"server.channels=", "has no value"},
        {"clients.capacity=0", "must be at least 1"},
        {"network.loss=5", "write 5%"},
        {"title=\xff", "not UTF-8"},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        bc_title *title;
        bc_error error;
        assert_int_equal(parse_with((const char *[]){cases[i][0], NULL}, &title, &error),
                         BC_ERR_INPUT);
        require(strncmp(error.message, "--set ", strlen("--set ")) == 0);
        assert_contains(error.message, cases[i][1]);
    }
}

static void each_likely_slip_gets_one_warning(void **state)
{
    (void)state;
    static const struct {
        const char *message;
        const char *settings[4];
    } cases[] = {
        {NULL, {"network.jitter=250ms", "network.leave_latency=2", "network.burst=10s"}},
        {"show.yaml:5: the choose_by of \"opening\" has no effect", {"portions.choose_by=4"}},
        {"the prompt of \"opening\" has no effect", {"portions.prompt=Go on?"}},
        {"its next offers no choice",
         {"choice=deferred", "portions.opening.next=ending", "portions.opening.wait=true"}},
        {"for milliseconds, write 250ms", {"network.jitter=250"}},
        {"for kbit/s, write 4000k", {"bitrate=4000"}},
        {"show.yaml:6: portion \"ending\" has no file", {"portions.opening.media=a.png"}},
    };
    bc_title *title;
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        assert_ok(parse_with(cases[i].settings, &title, NULL));
        assert_int_equal(title->warning_count, cases[i].message != NULL);
        if (cases[i].message)
            assert_contains(bc_title_warning(title, 0), cases[i].message);
        bc_title_destroy(title);
    }

    static const char numbered[] =
        "{server: {channels: 3}, choice: deferred, start: a, clients: [{name: v, capacity: 2}], "
        "portions: {a: {duration: 9, next: [2, 1]}, 1: {duration: 9}, 2: {duration: 9}}}";
    assert_ok(bc_title_parse(numbered, strlen(numbered), NULL, &title, NULL));
    assert_contains(bc_title_warning(title, 0),
                    "the answer 1 means this portion, and #1 the option");
    bc_title_destroy(title);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_names_its_line_and_cause),
        cmocka_unit_test(each_limit_is_stated),
        cmocka_unit_test(a_faulty_override_is_named_with_the_nearest_key),
        cmocka_unit_test(each_likely_slip_gets_one_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
