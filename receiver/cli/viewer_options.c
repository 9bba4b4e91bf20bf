#include "receiver/cli/viewer_options.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/catalog/catalog_file.h"
#include "proto/plan/plan_file.h"
#include "receiver/api/internal.h"
#include "support/array.h"
#include "support/file.h"
#include "support/name_list.h"

#define MAX_SAVED_BYTES ((size_t)1 << 20)

void bc_viewer_options_init(bc_viewer_options *options)
{
    bc_settings *settings = &options->settings;
    /* clang-format off */
    *options = (bc_viewer_options){.table = {
        {.name = "list", .flag = &options->lists,
         .help = "list a catalog's titles, and watch nothing; --report gives them as JSON"},
        {.name = "title", .text = &settings->title, .placeholder = "NAME",
         .help = "watch this title of a catalog"},
        {.name = "client", .text = &settings->client, .placeholder = "NAME",
         .help = "watch as a client that the plan lists (default: the heaviest)"},
        {.name = "path", .text = &options->path, .placeholder = "A,B,...",
         .help = "watch these portions"},
        {.name = "capacity", .whole = &settings->capacity, .positive = true,
         .is_auto = &settings->auto_capacity, .placeholder = "N|auto",
         .help = "the most lanes to use; auto finds what the link carries (default: the "
                 "client's, but auto in a player with no --client)"},
        {.name = "no-adapt", .flag = &settings->no_adapt,
         .help = "hold the lanes whatever the loss, for experiments"},
        {.name = "seek", .time_s = &settings->seek_s,
         .help = "start this far along the path; video starts at the key frame before"},
        {.name = "resume", .path = &options->resume_file,
         .help = "go on from where this file says, and save the place and the choices there on "
                 "stopping"},
        {.name = "key-file", .path = &settings->key_file, .help = "the key of an encrypted title"},
        {.name = "origin", .text = &settings->origin, .placeholder = "URL",
         .help = "the package's folder on a web server, to repair and seek from (default: the "
                 "link's; '' for none)"},
        {.name = "instant", .flag = &settings->instant, .help = "start at once, from the origin"},
        {.name = "ca-file", .path = &settings->ca_file,
         .help = "the certificates to trust for an https origin (default: the system's)"},
        {.name = "interface", .text = &settings->interface, .placeholder = "NAME|ADDRESS",
         .help = "where to join groups (default: loopback)"},
        {.name = "source", .text = &settings->source, .placeholder = "ADDRESS",
         .help = "take packets from this sender alone (source-specific multicast)"},
        {.name = "spool", .path = &settings->spool_directory, .placeholder = "DIR",
         .help = "where segments wait (default: $TMPDIR, or else /var/tmp)"},
        {.name = "timeout", .time_s = &settings->silence_timeout_s,
         .help = "give up when nothing arrives for this long (default 20s; 0 never does)"},
        {.name = "report", .path = &options->report, .help = "write a JSON report here, or to -"},
    }};
    /* clang-format on */
    bc_settings_init(settings, sizeof *settings);
}

const char *bc_viewer_options_conflict(const bc_viewer_options *options)
{
    if (options->lists && options->settings.title)
        return "give --list or --title, but not both";
    if (options->settings.client && options->path)
        return "give --client or --path, but not both";
    if (options->path && options->settings.capacity == 0 && !options->settings.auto_capacity)
        return "--path needs --capacity, the most lanes to use";
    if (options->resume_file && bc_path_is_stream(options->resume_file))
        return "--resume needs a file that can be both read and written";
    return NULL;
}

/* ---- Files ---------------------------------------------------------------------------------- */

bool bc_path_is_stream(const char *path)
{
    struct stat info;
    return strcmp(path, "-") == 0 ||
           (stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode));
}

bc_status bc_path_check_writable(const char *path, bc_error *error)
{
    if (!path || bc_path_is_stream(path))
        return BC_OK;
    bc_draft draft;
    BC_TRY(bc_draft_open(&draft, path, error));
    bc_draft_discard(&draft);
    return BC_OK;
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    if (!a || !b || strcmp(a, "-") == 0 || strcmp(b, "-") == 0)
        return false;
    if (stat(a, &first) != 0 || stat(b, &second) != 0)
        return strcmp(a, b) == 0;
    return S_ISREG(first.st_mode) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

const char *bc_viewer_options_clash(const bc_viewer_options *options, const char *const written[2],
                                    const char *read)
{
    enum {
        WRITTEN = 4
    };
    char plan[PATH_MAX], list[PATH_MAX];
    snprintf(list, sizeof list, "%s/" BC_CATALOG_FILE_NAME, options->location);
    snprintf(plan, sizeof plan, "%s/" BC_PLAN_FILE_NAME, options->location);
    const char *files[] = {written[0],
                           written[1],
                           options->report,
                           options->resume_file,
                           [WRITTEN] = options->location,
                           plan,
                           list,
                           options->settings.key_file,
                           options->settings.ca_file,
                           read};
    for (size_t i = 0; i < WRITTEN; i++)
        for (size_t other = i + 1; other < BC_COUNT(files); other++)
            if (is_same_file(files[i], files[other]))
                return files[i];
    return NULL;
}

/* ---- The receiver --------------------------------------------------------------------------- */

/* Leaves `*text` NULL if nothing has been saved yet. */
static bc_status read_saved(const char *path, char **text, bc_error *error)
{
    if (!path || access(path, F_OK) != 0)
        return BC_OK;
    uint8_t *bytes;
    size_t size_bytes;
    BC_TRY(bc_file_read(path, MAX_SAVED_BYTES, &bytes, &size_bytes, error));
    if (size_bytes > 0)
        *text = (char *)bytes;
    else
        free(bytes);
    return BC_OK;
}

bc_status bc_viewer_options_open(const bc_viewer_options *options, bc_receiver **receiver,
                                 bc_error *error)
{
    BC_TRY(bc_path_check_writable(options->report, error));
    BC_TRY(bc_path_check_writable(options->resume_file, error));
    char *saved = NULL;
    BC_TRY(read_saved(options->resume_file, &saved, error));

    bc_name_list path = {0};
    bc_status status = options->path ? bc_name_list_split(&path, options->path, error) : BC_OK;
    bc_settings settings = options->settings;
    settings.path = path.items;
    settings.path_length = path.count;
    settings.resume = saved;
    if (status == BC_OK)
        status = bc_receiver_open(options->location, &settings, receiver, error);
    bc_name_list_clear(&path);
    free(saved);
    return status;
}

bc_status bc_viewer_options_save(const bc_viewer_options *options, bc_receiver *receiver,
                                 bool has_ended, double latest_s, bc_error *error)
{
    const char *path = options->resume_file;
    bc_promise promise;
    if (!path || bc_receiver_promise(receiver, &promise, sizeof promise) != BC_OK)
        return BC_OK;
    if (has_ended) {
        if (unlink(path) != 0 && errno != ENOENT)
            return bc_fail(error, BC_ERR_IO, "cannot remove %s: %s", path, strerror(errno));
        return BC_OK;
    }
    char *text = malloc(MAX_SAVED_BYTES);
    if (!text)
        return bc_fail_memory(error);
    size_t length = 0;
    bc_status status =
        bc_receiver_save_by(receiver, latest_s, text, MAX_SAVED_BYTES, &length, error);
    if (status == BC_OK) {
        text[length] = '\n';
        status = bc_file_write(path, text, length + 1, error);
    }
    free(text);
    return status;
}
