#include "receiver/player/preview.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/array.h"
#include "support/cli/console.h"
#include "support/cli/signals.h"

#define EXIT_NOT_FOUND 127 /* as a shell has it */
#define CHECK_MS       10
#define MAX_LOG_BYTES  4096

/* A port of its own keeps a preview apart from any other broadcast on loopback. */
#define FIRST_PORT 20000
#define PORTS      10000

void bc_preview_init(bc_preview *preview)
{
    const char **values = preview->values;
    /* clang-format off */
    *preview = (bc_preview){.table = {
        {.name = "network", .path = &values[0], .placeholder = "lan|wifi|FILE",
         .help = "for a preview: in place of the title's network"},
        {.name = "convert", .text = &values[1], .placeholder = "MODE",
         .help = "for a preview: which media to convert, as in branchcast-pack"},
        {.name = "quality", .text = &values[2], .placeholder = "N",
         .help = "for a preview: of converted pictures; lower is better"},
        {.name = "video-bitrate", .text = &values[3], .placeholder = "RATE",
         .help = "for a preview: of converted pictures, in place of a quality"},
        {.name = "cache", .path = &values[4], .placeholder = "DIR",
         .help = "for a preview: where converted media is kept"},
        {.name = "cache-size", .text = &values[5], .placeholder = "SIZE",
         .help = "for a preview: the most that is kept there"},
        {.name = "set", .list = &preview->overrides, .placeholder = "KEY=VALUE",
         .help = "for a preview: override a key of the title; may be repeated"},
    }};
    /* clang-format on */
    for (bc_parameter *option = preview->table; option->name; option++)
        option->given = &preview->has_options;
}

bool bc_preview_is_title(const char *location)
{
    static const char *const extensions[] = {".yaml", ".yml", ".json"};
    struct stat info;
    bool exists = stat(location, &info) == 0;
    if (exists ? !S_ISREG(info.st_mode) : strstr(location, "://") != NULL)
        return false;
    const char *dot = strrchr(location, '.');
    for (size_t i = 0; dot && i < BC_COUNT(extensions); i++)
        if (strcasecmp(dot, extensions[i]) == 0)
            return true;

    /* A plan has this word too, but with no colon or quote after it. */
    char head[16384] = "";
    FILE *file = fopen(location, "re");
    if (!file)
        return false;
    head[fread(head, 1, sizeof head - 1, file)] = '\0';
    fclose(file);
    return strstr(head, "portions:") || strstr(head, "\"portions\"");
}

/* ---- The other commands --------------------------------------------------------------------- */

/* The command beside this program if there is one, so that a build tree uses its own. */
static void find_command(const char *name, char path[PATH_MAX])
{
    char self[PATH_MAX] = "";
    const char *slash =
        readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? strrchr(self, '/') : NULL;
    if (!slash ||
        snprintf(path, PATH_MAX, "%.*s/%s", (int)(slash - self), self, name) >= PATH_MAX ||
        access(path, X_OK) != 0)
        snprintf(path, PATH_MAX, "%s", name);
}

/* The child writes its results to `output`, and ends when we do. Call it before any thread starts.
 */
static bc_status start(const char *const *argv, int output, bool is_quiet, pid_t *child,
                       bc_error *error)
{
    char path[PATH_MAX];
    find_command(argv[0], path);
    pid_t parent = getpid(), started = fork();
    if (started < 0)
        return bc_fail(error, BC_ERR_IO, "cannot start %s: %s", argv[0], strerror(errno));
    if (started == 0) {
        if (prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
            dup2(output, STDOUT_FILENO) >= 0 && (!is_quiet || dup2(output, STDERR_FILENO) >= 0))
            execvp(path, (char *const *)argv);
        _exit(EXIT_NOT_FOUND);
    }
    *child = started;
    return BC_OK;
}

/* Returns false while the child runs. Its exit code is -1 if a signal ended it. */
static bool has_ended(pid_t child, int *exit_code)
{
    int status = 0;
    if (waitpid(child, &status, WNOHANG) == 0)
        return false;
    *exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    return true;
}

static void stop(pid_t child)
{
    kill(child, SIGTERM);
    while (waitpid(child, NULL, 0) < 0 && errno == EINTR)
        continue;
}

static bc_status fail_command(const char *name, int exit_code, const char *said, bc_error *error)
{
    if (bc_signals_interrupted())
        return bc_fail(error, BC_ERR_CANCELLED, "interrupted");
    if (exit_code == EXIT_NOT_FOUND)
        return bc_fail(error, BC_ERR_IO,
                       "previewing a title takes %s, which is not installed; it is in the package "
                       "branchcast-sender",
                       name);
    return bc_fail(error, exit_code == BC_EXIT_USAGE ? BC_ERR_INPUT : BC_ERR_IO,
                   "no preview, since %s failed%s%s", name, *said ? ":\n" : "", said);
}

typedef struct arguments {
    const char *words[2 * (BC_MAX_REPEATS + BC_PACKER_OPTIONS) + 16];
    size_t count;
} arguments;

static void add_option(arguments *list, const char *option, const char *value)
{
    if (value) {
        list->words[list->count++] = option;
        list->words[list->count++] = value;
    }
}

static bc_status pack(const bc_preview *preview, const char *title, int log, bc_error *error)
{
    char port[16], options[BC_PACKER_OPTIONS][32];
    snprintf(port, sizeof port, "%d", FIRST_PORT + getpid() % PORTS);
    arguments list = {{"branchcast-pack"}, 1};
    add_option(&list, "--output", preview->package);
    add_option(&list, "--port", port);
    add_option(&list, "--key-file", preview->key_file);
    for (size_t i = 0; i < preview->overrides.count; i++)
        add_option(&list, "--set", preview->overrides.items[i]);
    for (size_t i = 0; i < BC_PACKER_OPTIONS; i++) {
        snprintf(options[i], sizeof options[i], "--%s", preview->table[i].name);
        add_option(&list, options[i], preview->values[i]);
    }
    add_option(&list, "--", title);

    pid_t packer;
    int exit_code = -1;
    BC_TRY(start(list.words, log, false, &packer, error));
    while (!has_ended(packer, &exit_code)) {
        if (bc_signals_interrupted()) {
            stop(packer);
            break;
        }
        poll(NULL, 0, CHECK_MS);
    }
    return exit_code == BC_EXIT_DONE ? BC_OK : fail_command(list.words[0], exit_code, "", error);
}

/* The sender is on the air once it has printed its link. */
static bc_status send_package(bc_preview *preview, int log, bc_error *error)
{
    const char *argv[] = {"branchcast-send", "--", preview->package, NULL};
    if (ftruncate(log, 0) != 0)
        return bc_fail(error, BC_ERR_IO, "cannot write in %s: %s", preview->folder,
                       strerror(errno));
    BC_TRY(start(argv, log, true, &preview->sender, error));
    for (;; poll(NULL, 0, CHECK_MS)) {
        int exit_code = -1;
        if (has_ended(preview->sender, &exit_code))
            preview->sender = 0;
        char said[MAX_LOG_BYTES];
        ssize_t length = pread(log, said, sizeof said - 1, 0);
        said[BC_MAX(length, 0)] = '\0';
        if (!preview->sender || bc_signals_interrupted())
            return fail_command(argv[0], exit_code, said, error);
        if (strstr(said, "branchcast://"))
            return BC_OK;
    }
}

/* ---- The preview ---------------------------------------------------------------------------- */

bc_status bc_preview_start(bc_preview *preview, const char *title, bc_error *error)
{
    const char *temporary = getenv("TMPDIR");
    temporary = temporary && *temporary ? temporary : "/var/tmp";
    snprintf(preview->folder, sizeof preview->folder, "%s/branchcast-preview-XXXXXX", temporary);
    if (!mkdtemp(preview->folder)) {
        preview->folder[0] = '\0';
        return bc_fail(error, BC_ERR_IO, "cannot make a folder in %s: %s; set TMPDIR", temporary,
                       strerror(errno));
    }
    char log_path[sizeof preview->package];
    snprintf(log_path, sizeof log_path, "%s/log", preview->folder);
    snprintf(preview->package, sizeof preview->package, "%s/package", preview->folder);
    int log = open(log_path, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (log < 0)
        return bc_fail(error, BC_ERR_IO, "cannot write %s: %s", log_path, strerror(errno));
    bc_status status = pack(preview, title, log, error);
    if (status == BC_OK)
        status = send_package(preview, log, error);
    close(log);
    return status;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place)
{
    (void)info, (void)type, (void)place;
    return remove(path);
}

void bc_preview_stop(bc_preview *preview)
{
    if (preview->sender > 0)
        stop(preview->sender);
    if (preview->folder[0] && nftw(preview->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0)
        bc_console_warn("cannot remove %s: %s", preview->folder, strerror(errno));
    preview->sender = 0;
    preview->folder[0] = '\0';
}
