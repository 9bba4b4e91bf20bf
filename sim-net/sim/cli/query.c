#include "sim-net/sim/cli/query.h"

#include <stdio.h>
#include <string.h>

#include "sim-net/sim/audience.h"
#include "support/array.h"
#include "support/units.h"

static bc_status parse_whole(const char *text, double *answer, bc_error *error)
{
    uint64_t whole;
    BC_TRY(bc_parse_whole(text, &whole, error));
    *answer = (double)whole;
    return BC_OK;
}

static bc_status parse_size(const char *text, double *answer, bc_error *error)
{
    uint64_t size_bytes;
    BC_TRY(bc_parse_size(text, &size_bytes, error));
    *answer = (double)size_bytes;
    return BC_OK;
}

static bc_status find_allowed_stalls(const char *text, double *answer, bc_error *error)
{
    char count[32];
    size_t length = strcspn(text, ",");
    if (!text[length] || length >= sizeof count)
        return bc_fail(error, BC_ERR_INPUT, "give VIEWINGS,CONFIDENCE, such as 1000,99.9%%");
    snprintf(count, sizeof count, "%.*s", (int)length, text);
    uint64_t viewings;
    double confidence;
    BC_TRY(bc_parse_whole(count, &viewings, error));
    BC_TRY(bc_parse_share(text + length + 1, &confidence, error));
    if (viewings > BC_SIM_MAX_VIEWINGS || !(confidence > 0 && confidence < 1))
        return bc_fail(error, BC_ERR_INPUT,
                       "give at most %d viewings, and a confidence between 0 and 1",
                       BC_SIM_MAX_VIEWINGS);
    *answer = bc_sim_allowed_stalls((uint32_t)viewings, confidence);
    return BC_OK;
}

static bc_status answer_one(const char *kind, const char *text, bc_error *error)
{
    static const struct {
        const char *name;
        bc_status (*find)(const char *text, double *answer, bc_error *error);
    } kinds[] = {
        {"time", bc_parse_time},
        {"rate", bc_parse_rate},
        {"share", bc_parse_share},
        {"size", parse_size},
        {"number", bc_parse_number},
        {"whole", parse_whole},
        {"allowed-stalls", find_allowed_stalls},
    };
    for (size_t i = 0; i < BC_COUNT(kinds); i++) {
        if (strcmp(kind, kinds[i].name) != 0)
            continue;
        double answer;
        BC_TRY(kinds[i].find(text, &answer, error));
        printf("%.17g\n", answer);
        return BC_OK;
    }
    return bc_fail(error, BC_ERR_INPUT,
                   "--query takes time, rate, share, size, number, whole or allowed-stalls, not "
                   "\"%s\"",
                   kind);
}

bc_status bc_sim_query(char *const *words, bc_error *error)
{
    do {
        if (!words[0] || !words[1])
            return bc_fail(error, BC_ERR_INPUT, "--query takes pairs, such as: time 1:30");
        BC_TRY(answer_one(words[0], words[1], error));
        words += 2;
    } while (*words);
    return BC_OK;
}
