/* The title reader, on any bytes. What it accepts must be safe for the planner to take on trust. */
#include <glob.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/title/title.h"
#include "support/array.h"
#include "support/file.h"
#include "tests/fuzz/fuzz.h"

static bool is_amount(double value)
{
    return isfinite(value) && value >= 0;
}

static bool is_name(const char *name)
{
    return name && name[0] && strlen(name) <= BC_MAX_NAME_BYTES;
}

static void check_portion(const bc_title *title, const bc_title_portion *portion)
{
    MUST(is_name(portion->name));
    MUST((portion->file == NULL) == (portion->content == BC_CONTENT_PATTERN));
    MUST(is_amount(portion->duration_s) && portion->duration_s <= BC_MAX_DURATION_S);
    MUST(portion->duration_s > 0 || portion->content != BC_CONTENT_PATTERN);
    MUST(is_amount(portion->from_s) && portion->from_s < portion->to_s);
    MUST(is_amount(portion->choose_by_s) && portion->successor_count <= BC_MAX_SUCCESSORS);
    for (uint32_t i = 0; i < portion->successor_count; i++)
        MUST(portion->successors[i].portion < title->portion_count &&
             is_amount(portion->successors[i].weight));
}

static void check_client(const bc_title *title, const bc_title_client *client)
{
    MUST(is_name(client->name) && is_amount(client->weight) && is_amount(client->bandwidth));
    MUST(client->capacity > 0 || client->bandwidth > 0);
    MUST(client->path_length > 0 || title->start != BC_NONE);
    for (uint32_t i = 0; i < client->path_length; i++)
        MUST(client->path[i] < title->portion_count);
}

static void check_network(const bc_network *network)
{
    if (network->ideal)
        return;
    MUST(is_amount(network->loss) && network->loss < 1);
    MUST(network->confidence > 0 && network->confidence < 1);
    MUST(is_amount(network->burst_s) && is_amount(network->jitter_s));
    MUST(is_amount(network->join_s) && is_amount(network->leave_s));
    MUST(network->mtu >= BC_MIN_MTU && network->mtu <= BC_MAX_MTU);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    bc_title *title;
    bc_error error = {0};
    if (bc_title_parse(data, size_bytes, "some/show.yaml", &title, &error) != BC_OK) {
        MUST(title == NULL && strstr(error.message, "some/show.yaml") == error.message);
        return 0;
    }
    MUST(title->portion_count > 0 && title->client_count > 0);
    MUST(title->start == BC_NONE || title->start < title->portion_count);
    MUST(title->channels <= BC_MAX_CHANNELS && is_amount(title->channel_rate));
    MUST(is_amount(title->bandwidth) && is_amount(title->bitrate_bps));
    check_network(&title->network);
    for (uint32_t i = 0; i < title->portion_count; i++)
        check_portion(title, &title->portions[i]);
    for (uint32_t i = 0; i < title->client_count; i++)
        check_client(title, &title->clients[i]);
    bc_title_destroy(title);
    return 0;
}

static void add_in_two_encodings(const uint8_t *ascii, size_t size_bytes)
{
    fuzz_add_seed(ascii, size_bytes);
    uint8_t *utf16 = bc_array_new(size_bytes + 1, 2);
    MUST(utf16);
    utf16[0] = 0xff;
    utf16[1] = 0xfe;
    for (size_t i = 0; i < size_bytes; i++)
        utf16[2 * i + 2] = ascii[i];
    fuzz_add_seed(utf16, 2 * size_bytes + 2);
    free(utf16);
}

void fuzz_make_seeds(void)
{
    /* What the sample titles cannot have, since they are packed. */
    static const char *const others[] = {
        "server: {bandwidth: 12}\r\nnetwork: wifi\r\nportions:\r\n"
        "  a: &cut {media: a.mp4, from: \"1:30\", to: 1h2m3.5s}\r\n  b: *cut\r\n"
        "  c: {<<: *cut, to: 00:02:00}\r\n"
        "clients: [{name: no, path: [a, b], bandwidth: 2.5, weight: 1/3}]\r\n",
        "{\n\t\"title\": \"Caf\\u00e9\",\n\t\"server\": {\"channels\": 2},\n"
        "\t\"network\": \"ideal\",\n"
        "\t\"portions\": {\"007\": {\"data\": \"/a.bin\", \"duration\": 1e3}},\n"
        "\t\"clients\": [{\"name\": \"c\", \"path\": [\"007\"], \"capacity\": 1}]\n}\n",
    };
    for (size_t i = 0; i < BC_COUNT(others); i++)
        add_in_two_encodings((const uint8_t *)others[i], strlen(others[i]));

    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/*.yaml", fuzz_setting("BC_FUZZ_TITLES"));
    glob_t files;
    MUST(glob(pattern, 0, NULL, &files) == 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        uint8_t *bytes;
        size_t size_bytes;
        MUST(bc_file_read(files.gl_pathv[i], 4096, &bytes, &size_bytes, NULL) == BC_OK);
        add_in_two_encodings(bytes, size_bytes);
        free(bytes);
    }
    globfree(&files);
}
