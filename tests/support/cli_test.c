/* What all commands share: options, manuals, the console, JSON and signals. */
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "support/array.h"
#include "support/cli/console.h"
#include "support/cli/json.h"
#include "support/cli/options.h"
#include "support/cli/signals.h"
#include "tests/harness/check.h"

/* Standard output and standard error together. */
typedef struct capture {
    FILE *file;
    int saved[2];
    char text[8192];
} capture;

static void start_capture(capture *output)
{
    fflush(stdout);
    *output = (capture){.file = tmpfile(), .saved = {dup(STDOUT_FILENO), dup(STDERR_FILENO)}};
    require(output->file);
    for (int i = 0; i < 2; i++)
        dup2(fileno(output->file), STDOUT_FILENO + i);
}

static void end_capture(capture *output)
{
    fflush(stdout);
    for (int i = 0; i < 2; i++) {
        dup2(output->saved[i], STDOUT_FILENO + i);
        close(output->saved[i]);
    }
    require(pread(fileno(output->file), output->text, sizeof output->text - 1, 0) >= 0);
    fclose(output->file);
}

typedef struct outcome {
    char line[128];
    const char *title, *file;
    uint32_t ttl;
    double wait_s, loss;
    int mode;
    bool json, goes_on;
    int exit_code;
    capture output;
} outcome;

static void run(outcome *got, const char *line)
{
    static const char *const modes[] = {"auto", "round-robin", NULL};
    *got = (outcome){.ttl = 1};
    const bc_parameter options[] = {
        {.name = "TITLE",
         .operand = true,
         .required = true,
         .path = &got->title,
         .help = "a title"},
        {.name = "output", .letter = 'o', .path = &got->file, .help = "where to write"},
        {.name = "ttl", .whole = &got->ttl, .most = 255, .help = "how far"},
        {.name = "wait", .time_s = &got->wait_s, .positive = true, .help = "how long"},
        {.name = "loss", .share = &got->loss, .help = "how much"},
        {.name = "mode", .choice = &got->mode, .choices = modes, .help = "which way"},
        {.name = "json", .flag = &got->json, .help = "as JSON"},
        {0},
    };
    const bc_command command = {
        .name = "tool", .summary = "do it", .example = "tool show.yaml", .options = {options}};
    snprintf(got->line, sizeof got->line, "tool %s", line);
    char *words[16], *rest = got->line;
    int count = 0;
    while ((words[count] = strtok_r(count ? NULL : rest, " ", &rest)))
        count++;
    start_capture(&got->output);
    got->goes_on = bc_command_parse(&command, count, words, &got->exit_code);
    end_capture(&got->output);
}

static void options_are_stored(void **state)
{
    (void)state;
    outcome got;
    run(&got, "--wait=1m30s -oout --loss 5% --json --mode Round_Robin -- --odd.yaml");
    require(got.goes_on && !got.output.text[0]);
    require(got.wait_s == 90 && got.loss == 0.05 && got.json && got.mode == 1 && got.ttl == 1);
    assert_string_equal(got.file, "out");
    assert_string_equal(got.title, "--odd.yaml");
}

static void bad_usage_is_explained(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "TITLE is missing"},
        {"a b", "unexpected argument \"b\""},
        {"a --jsno", "did you mean --json?"},
        {"a -json", "did you mean --json?"},
        {"a --json=no", "takes no value"},
        {"a --ttl", "--ttl needs a value"},
        {"a --output --json", "--output needs a value"},
        {"a --ttl 256", "--ttl: it must be at most 255"},
        {"a --wait 0", "more than 0"},
        {"a --loss 5", "write 5%"},
        {"a --mode atuo", "did you mean \"auto\"?"},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        outcome got;
        run(&got, cases[i][0]);
        require(!got.goes_on && got.exit_code == BC_EXIT_USAGE);
        assert_contains(got.output.text, cases[i][1]);
    }
}

static void every_manual_comes_from_the_table(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--bogus --help", "-o, --output FILE"}, {"-h", "tool show.yaml"},
        {"--version", "tool " BC_VERSION},       {"--man-page", "\\-\\-wait"},
        {"--bash-completion", "round-robin"},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        outcome got;
        run(&got, cases[i][0]);
        require(!got.goes_on && got.exit_code == BC_EXIT_DONE);
        assert_contains(got.output.text, cases[i][1]);
    }
}

static void text_cannot_command_the_terminal(void **state)
{
    (void)state;
    capture output;
    start_capture(&output);
    bc_console_warn("%s", "a\033[2J\r\xFF\xC2\x9B\xC3\xA9\nb");
    end_capture(&output);
    assert_contains(output.text, "warning: a\\x1b[2J\\x0d\\xff\\u009b\xC3\xA9\n  b\n");
    assert_int_equal(bc_console_put(NULL, "\xE6\x97\xA5\xC3\xA9"), 3);
}

static void json_keeps_precision_and_stays_valid(void **state)
{
    (void)state;
    json_t *list = json_array();
    bc_json_append(&list, bc_json_number(1.0 / 3));
    bc_json_append(&list, bc_json_number(INFINITY));
    bc_json_append(&list, bc_json_text("a\xFF"));
    capture output;
    start_capture(&output);
    bc_status status = bc_json_write(list, "-", NULL);
    end_capture(&output);
    assert_ok(status);

    list = json_loads(output.text, 0, NULL);
    require(json_real_value(json_array_get(list, 0)) == 1.0 / 3);
    require(json_is_null(json_array_get(list, 1)));
    assert_string_equal(json_string_value(json_array_get(list, 2)), "a\xEF\xBF\xBD");
    bc_json_append(&list, NULL);
    assert_int_equal(bc_json_write(list, "-", NULL), BC_ERR_MEMORY);
}

static void a_signal_only_asks_to_stop(void **state)
{
    (void)state;
    bc_signals_catch();
    struct pollfd wake = {.fd = bc_signals_descriptor(), .events = POLLIN};
    require(!bc_signals_interrupted() && poll(&wake, 1, 0) == 0);
    raise(SIGINT);
    require(bc_signals_interrupted() && poll(&wake, 1, 0) == 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_are_stored),
        cmocka_unit_test(bad_usage_is_explained),
        cmocka_unit_test(every_manual_comes_from_the_table),
        cmocka_unit_test(text_cannot_command_the_terminal),
        cmocka_unit_test(json_keeps_precision_and_stays_valid),
        cmocka_unit_test(a_signal_only_asks_to_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
