#include "tests/branch/fixture.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/random.h"

fixture fixture_from(const char *format, ...)
{
    char *body = NULL, *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    require(vasprintf(&body, format, arguments) > 0);
    va_end(arguments);
    require(asprintf(&text, "choice: at-branch\nstart: a\n%s", body) > 0);

    fixture self = {.control.quick = true};
    if (bc_title_parse(text, strlen(text), "fixture.yaml", &self.title, &self.error) != BC_OK)
        check_failed(__FILE__, __LINE__, self.error.message);
    free(body);
    free(text);

    const bc_title *title = self.title;
    bc_timing timing = bc_timing_make(&title->network, FIXTURE_BITRATE_BPS, title->channel_rate);
    if (!title->network.ideal)
        require((self.repair = bc_repair_create(&timing)) != NULL);
    self.problem = (bc_problem){title, 0, timing, self.repair, title->clients, title->client_count};
    return self;
}

static void write_portion(FILE *text, bc_random *random, uint32_t portion, uint32_t count)
{
    static const double notices[] = {0, 0, 0.02, 0.2, 0.5, 1, 1.5};
    double duration_s = 4 * pow(10, bc_random_unit(random));
    fprintf(text, "  %c: {duration: %.3f", 'a' + portion, duration_s);

    /* Each links to the next, so that walks reach them all. */
    uint32_t links = 0;
    for (uint32_t next = 0; next < count; next++) {
        if (next == portion + 1 || bc_random_below(random, 4) == 0)
            fprintf(text, "%s%c", links++ ? ", " : ", next: [", 'a' + next);
    }
    if (links > 0)
        fprintf(text, "], choose_by: %.3f",
                duration_s * notices[bc_random_below(random, BC_COUNT(notices))]);
    fprintf(text, "}\n");
}

/* Four stretches of equal size and random length. */
static void vary_rate(bc_title_portion *portion, bc_random *random)
{
    portion->size_bytes = 4 * (uint64_t)(portion->duration_s * FIXTURE_BITRATE_BPS / 32);
    portion->curve_count = 5;
    portion->curve = bc_array_new(portion->curve_count, sizeof(bc_curve_point));
    require(portion->curve != NULL);
    for (uint32_t i = 1; i <= 4; i++) {
        double shift = i < 4 ? bc_random_unit(random) - 0.5 : 0;
        portion->curve[i] =
            (bc_curve_point){portion->size_bytes / 4 * i, portion->duration_s * (i + shift) / 4};
    }
}

fixture fixture_at_random(uint64_t seed, const char *network)
{
    bc_random random = {seed};
    uint32_t count = 1 + bc_random_below(&random, 7);
    uint32_t capacity = 1 + bc_random_below(&random, 4);
    double rate = (1.6 + 1.4 * bc_random_unit(&random)) / fmin(capacity, 3);

    char *body = NULL;
    size_t size_bytes = 0;
    FILE *text = open_memstream(&body, &size_bytes);
    require(text != NULL);
    fprintf(text, "network: %s\nserver: {channels: 100, channel_rate: %.2f}\n", network, rate);
    fprintf(text, "clients:\n  - {name: least, capacity: %u}\n", capacity);
    if (bc_random_below(&random, 3) == 0)
        fprintf(text, "  - {name: more, capacity: %u, weight: 3}\n",
                capacity + 1 + bc_random_below(&random, 3));
    fprintf(text, "portions:\n");
    for (uint32_t portion = 0; portion < count; portion++)
        write_portion(text, &random, portion, count);
    require(fclose(text) == 0);

    fixture self = fixture_from("%s", body);
    free(body);
    for (uint32_t portion = 0; portion < count; portion++) {
        if (bc_random_below(&random, 4) == 0)
            vary_rate(&self.title->portions[portion], &random);
    }
    return self;
}

void fixture_clear(fixture *self)
{
    bc_plan_destroy(self->plan);
    bc_repair_destroy(self->repair);
    bc_title_destroy(self->title);
}

bc_status fixture_plan(fixture *self, uint32_t channels)
{
    bc_plan_destroy(self->plan);
    self->problem.channels = channels;
    return bc_optimise_branches(&self->problem, &self->control, &self->plan, &self->stats,
                                &self->error);
}

bc_status fixture_plan_for_delay(fixture *self, double target_delay_s)
{
    bc_plan_destroy(self->plan);
    return bc_optimise_branches_for_delay(&self->problem, &self->control, target_delay_s,
                                          &self->plan, &self->stats, &self->error);
}

uint32_t fixture_channels_asked(const fixture *self)
{
    const char *number = strstr(self->error.message, "; ");
    return number && strstr(number, " would do.") ? (uint32_t)strtoul(number + 2, NULL, 10) : 0;
}

bool fixture_plan_as_asked(fixture *self, uint32_t spare)
{
    uint32_t channels = self->title->portion_count;
    bc_status status = fixture_plan(self, channels);
    if (status == BC_ERR_INFEASIBLE) {
        channels = fixture_channels_asked(self);
        if (channels == 0)
            return false;
    }
    if ((status != BC_OK && status != BC_ERR_INFEASIBLE) ||
        fixture_plan(self, channels + spare) != BC_OK)
        check_failed(__FILE__, __LINE__, self->error.message);
    return true;
}
