/* Numbers with units, read and written. */
#include <math.h>

#include "support/array.h"
#include "support/random.h"
#include "support/units.h"
#include "tests/harness/check.h"

typedef bc_status parser(const char *text, double *value, bc_error *error);

static bc_status parse_size(const char *text, double *value, bc_error *error)
{
    uint64_t bytes = 0;
    bc_status status = bc_parse_size(text, &bytes, error);
    *value = (double)bytes;
    return status;
}

static bc_status parse_whole(const char *text, double *value, bc_error *error)
{
    uint64_t whole = 0;
    bc_status status = bc_parse_whole(text, &whole, error);
    *value = (double)whole;
    return status;
}

static void usual_spellings_are_read_exactly(void **state)
{
    (void)state;
    static const struct {
        parser *parse;
        double value;
        const char *spellings[9];
    } cases[] = {
        {bc_parse_time,
         90,
         {"90", " 90s ", "1:30", "00:01:30", "1m30s", "1m30", "1.5 Min", "PT1M30S"}},
        {bc_parse_time, 5400, {"1h30m", "1h30", "1 hour 30 minutes", "1:30:00", "1,5h"}},
        {bc_parse_time, 0.02, {"20ms", "20 ms", ".02", "2e-2", "20000us", "0:00.02"}},
        {bc_parse_time, -5, {"-5s"}},
        {bc_parse_rate, 4e6, {"4M", "4 Mbit/s", "4Mbps", "4000k", "4,000,000", "4_000_000", "4e6"}},
        {bc_parse_share, 0.001, {"0.001", "0.1%", "0,1 %", "1e-3"}},
        {bc_parse_number, 0.25, {"0.25", "1/4", "+.25", "0,25"}},
        {parse_whole, 12000, {"12000", "12_000", "12 000", "1.2e4", "12000.0", "012000"}},
        {parse_size, 4194304, {"4 MiB", "4096Ki", "4194304 bytes"}},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        for (const char *const *text = cases[i].spellings; *text; text++) {
            double value = NAN;
            if (cases[i].parse(*text, &value, NULL) != BC_OK || value != cases[i].value)
                check_failed(__FILE__, __LINE__, *text);
        }
    }
}

static void nonsense_and_ambiguity_are_refused(void **state)
{
    (void)state;
    static const struct {
        parser *parse;
        const char *message;
        const char *spellings[10];
    } cases[] = {
        {bc_parse_time,
         "not a time",
         {"", "s", "1:60", "1:2:3:4", "30s1m", "5 parsecs", "inf", "1e999", "1 2"}},
        {bc_parse_time, "ambiguous", {"1,500"}},
        {bc_parse_rate, "not a bit rate", {"M", "4X", "4M4", "nan"}},
        {bc_parse_rate, "may mean bytes", {"4 MB/s", "500kBps"}},
        {bc_parse_share, "not a share", {"%", "5%%"}},
        {bc_parse_number, "not a finite number", {"1/0", "0x10", "1.2.3", "--1"}},
        {parse_whole, "not a whole number", {"1.5", "-1", "1e-1"}},
        {parse_whole, "too large", {"18446744073709551616", "1e9999"}},
        {parse_size, "not a size", {"-1", "1e30"}},
    };
    for (size_t i = 0; i < BC_COUNT(cases); i++) {
        for (const char *const *text = cases[i].spellings; *text; text++) {
            double value;
            bc_error error;
            if (cases[i].parse(*text, &value, &error) != BC_ERR_INPUT)
                check_failed(__FILE__, __LINE__, *text);
            assert_contains(error.message, cases[i].message);
            assert_contains(error.message, *text);
        }
    }
}

static void figures_are_written_for_people(void **state)
{
    (void)state;
    assert_string_equal(bc_format_time(0.02).text, "20 ms");
    assert_string_equal(bc_format_time(600.0 / 7).text, "85.71 s");
    assert_string_equal(bc_format_time(3599.7).text, "1h 00m 00s");
    assert_string_equal(bc_format_time(INFINITY).text, "-");
    assert_string_equal(bc_format_rate(999.9e3).text, "1 Mbit/s");
    assert_string_equal(bc_format_share(0.99999).text, "99.999%");
    assert_string_equal(bc_format_size(1500000000).text, "1.5 GB");
    assert_string_equal(bc_format_number(16384, 3).text, "16384");
}

static void what_is_written_reads_back(void **state)
{
    (void)state;
    bc_random random = {1};
    for (int round = 0; round < 2000; round++) {
        double value = pow(10, 12 * bc_random_unit(&random) - 5), read;
        assert_ok(bc_parse_number(bc_format_number(value, 17).text, &read, NULL));
        require(read == value);
        assert_ok(bc_parse_time(bc_format_time(value).text, &read, NULL));
        assert_near(read / value, 1, 0.005);
        assert_ok(bc_parse_rate(bc_format_rate(value * 1e5).text, &read, NULL));
        assert_near(read / value, 1e5, 501);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(usual_spellings_are_read_exactly),
        cmocka_unit_test(nonsense_and_ambiguity_are_refused),
        cmocka_unit_test(figures_are_written_for_people),
        cmocka_unit_test(what_is_written_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
