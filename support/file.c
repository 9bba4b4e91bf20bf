#include "support/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/array.h"
#include "support/units.h"

enum {
    READ_BYTES = 65536,
    MOST_NAME_ATTEMPTS = 1000,
};

static bc_status fail_too_large(const char *path, size_t limit_bytes, bc_error *error)
{
    return bc_fail(error, BC_ERR_LIMIT, "%s: the file is larger than the limit of %s", path,
                   bc_format_size(limit_bytes).text);
}

static bc_status read_all(int fd, const char *path, size_t limit_bytes, uint8_t **bytes,
                          size_t *size_bytes, bc_error *error)
{
    struct stat info;
    if (fstat(fd, &info) == 0 && S_ISREG(info.st_mode) && (uint64_t)info.st_size > limit_bytes)
        return fail_too_large(path, limit_bytes, error);
    for (size_t room = 0; *size_bytes <= limit_bytes;) {
        if (!bc_array_reserve(bytes, &room, *size_bytes + READ_BYTES, 1))
            return bc_fail_memory(error);
        ssize_t count = read(fd, *bytes + *size_bytes, READ_BYTES);
        if (count == 0) {
            (*bytes)[*size_bytes] = 0;
            return BC_OK;
        }
        if (count > 0) {
            *size_bytes += (size_t)count;
        } else if (errno != EINTR) {
            bc_status status = errno == EISDIR ? BC_ERR_INPUT : BC_ERR_IO;
            return bc_fail(error, status, "cannot read %s: %s", path, strerror(errno));
        }
    }
    return fail_too_large(path, limit_bytes, error);
}

bc_status bc_file_read(const char *path, size_t limit_bytes, uint8_t **bytes, size_t *size_bytes,
                       bc_error *error)
{
    *bytes = NULL;
    *size_bytes = 0;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", path, strerror(errno));
    bc_status status = read_all(fd, path, limit_bytes, bytes, size_bytes, error);
    close(fd);
    if (status != BC_OK) {
        free(*bytes);
        *bytes = NULL;
    }
    return status;
}

/* The descriptor that a name stands for, or -1. Opening such a name again would truncate a log. */
static int inherited_descriptor(const char *path)
{
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0)
        return STDOUT_FILENO;
    if (strcmp(path, "/dev/stderr") == 0)
        return STDERR_FILENO;
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (size_t i = 0; i < BC_COUNT(folders); i++) {
        uint64_t fd;
        size_t length = strlen(folders[i]);
        if (strncmp(path, folders[i], length) == 0 &&
            bc_parse_whole(path + length, &fd, NULL) == BC_OK && fd <= INT32_MAX)
            return (int)fd;
    }
    return -1;
}

/* Beside the file, since a rename cannot cross file systems. Unlike mkstemp(), it obeys umask. */
static int create_temporary(bc_draft *draft)
{
    const char *slash = strrchr(draft->path, '/');
    int folder_length = slash ? (int)(slash + 1 - draft->path) : 0;
    size_t size = (size_t)folder_length + 64;
    char *name = malloc(size);
    for (int attempt = 0; name && attempt < MOST_NAME_ATTEMPTS; attempt++) {
        snprintf(name, size, "%.*s.branchcast-%ld-%d.tmp", folder_length, draft->path,
                 (long)getpid(), attempt);
        int fd = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (fd >= 0) {
            draft->temporary = name;
            return fd;
        }
        if (errno != EEXIST)
            break;
    }
    free(name);
    return -1;
}

static int open_descriptor(bc_draft *draft, const char *path)
{
    struct stat old;
    int inherited = inherited_descriptor(path);
    bool exists = inherited < 0 && stat(path, &old) == 0;
    bool replaces = exists && S_ISREG(old.st_mode);
    /* A symbolic link stays, and the file behind it is replaced. */
    draft->path = replaces ? realpath(path, NULL) : strdup(path);
    if (!draft->path)
        return -1;
    if (inherited >= 0)
        return fcntl(inherited, F_DUPFD_CLOEXEC, 0);
    if (exists && !replaces)
        return open(path, O_WRONLY | O_CLOEXEC);
    if (replaces && access(path, W_OK) != 0)
        return -1;
    int fd = create_temporary(draft);
    if (fd >= 0 && replaces)
        fchmod(fd, old.st_mode & 0777);
    return fd;
}

static bc_status fail_to_write(const char *path, int cause, bc_error *error)
{
    if (cause == ENOMEM)
        return bc_fail_memory(error);
    return bc_fail(error, BC_ERR_IO, "cannot write %s: %s",
                   strcmp(path, "-") == 0 ? "to standard output" : path, strerror(cause));
}

bc_status bc_draft_open(bc_draft *draft, const char *path, bc_error *error)
{
    *draft = (bc_draft){0};
    int fd = open_descriptor(draft, path);
    if (fd >= 0)
        draft->stream = fdopen(fd, "w");
    if (draft->stream)
        return BC_OK;
    int cause = errno;
    if (fd >= 0)
        close(fd);
    bc_draft_discard(draft);
    return fail_to_write(path, cause, error);
}

static bool finish(bc_draft *draft)
{
    if (fflush(draft->stream) != 0 || ferror(draft->stream))
        return false;
    if (!draft->temporary)
        return true;
    if (fsync(fileno(draft->stream)) != 0 || rename(draft->temporary, draft->path) != 0)
        return false;
    free(draft->temporary);
    draft->temporary = NULL;
    return true;
}

bc_status bc_draft_commit(bc_draft *draft, bc_error *error)
{
    bc_status status = finish(draft) ? BC_OK : fail_to_write(draft->path, errno, error);
    bc_draft_discard(draft);
    return status;
}

void bc_draft_discard(bc_draft *draft)
{
    if (draft->stream)
        fclose(draft->stream);
    if (draft->temporary)
        unlink(draft->temporary);
    free(draft->temporary);
    free(draft->path);
    *draft = (bc_draft){0};
}

bc_status bc_file_write(const char *path, const void *bytes, size_t size_bytes, bc_error *error)
{
    bc_draft draft;
    BC_TRY(bc_draft_open(&draft, path, error));
    if (size_bytes)
        fwrite(bytes, 1, size_bytes, draft.stream);
    return bc_draft_commit(&draft, error);
}

uint64_t bc_file_raise_limit(void)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    return limit.rlim_max;
}

bc_path bc_path_join(const char *directory, const char *name)
{
    bc_path path;
    if (snprintf(path.text, sizeof path.text, "%s/%s", directory, name) >= PATH_MAX)
        path.text[0] = '\0';
    return path;
}
