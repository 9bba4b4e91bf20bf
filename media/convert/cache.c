#include "media/convert/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <libavutil/intreadwrite.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/array.h"

#define SUFFIX       ".converted"
#define DRAFT_PREFIX "converting-"
#define CHUNK_BYTES  ((size_t)1 << 20)

typedef struct entry_name {
    char text[BC_DIGEST_TEXT_BYTES + sizeof SUFFIX];
} entry_name;

static entry_name name_of(const bc_cache_key *key)
{
    entry_name name;
    snprintf(name.text, sizeof name.text, "%s" SUFFIX, key->text);
    return name;
}

/* NULL when out of memory. */
static char *join_path(const char *directory, const char *name)
{
    char *path;
    return asprintf(&path, "%s/%s", directory, name) < 0 ? NULL : path;
}

char *bc_cache_path(const bc_cache *cache, const bc_cache_key *key)
{
    return join_path(cache->directory, name_of(key).text);
}

/* ---- Opening -------------------------------------------------------------------------------- */

/* As the XDG Base Directory Specification has it. NULL if there is no home, or no memory. */
static char *default_directory(void)
{
    const char *caches = getenv("XDG_CACHE_HOME");
    const char *home = getenv("HOME");
    if (caches && caches[0] == '/')
        return join_path(caches, "branchcast");
    return home && home[0] == '/' ? join_path(home, ".cache/branchcast") : NULL;
}

/* Folders that it makes are for their owner alone, since a title may be meant to be encrypted. */
static int open_directory(char *path)
{
    for (char *slash = path; *path && (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    if ((mkdir(path, 0700) != 0 && errno != EEXIST) || access(path, W_OK) != 0)
        return -1;
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

bc_status bc_cache_open(bc_cache *cache, const bc_media_settings *settings,
                        const bc_reporter *reporter, bc_error *error)
{
    char *directory =
        settings->cache_directory ? strdup(settings->cache_directory) : default_directory();
    int fd = directory ? open_directory(directory) : -1;
    bool is_temporary = fd < 0 && !settings->cache_directory;
    if (is_temporary) {
        bc_reporter_note(reporter,
                         "what is converted is not kept, since %s cannot be written; name another "
                         "folder with --cache",
                         directory ? directory : "the home folder");
        const char *parent = getenv("TMPDIR");
        free(directory);
        directory = join_path(parent && *parent ? parent : "/var/tmp", "branchcast-XXXXXX");
        fd = directory && mkdtemp(directory) ? open_directory(directory) : -1;
    }
    if (fd < 0) {
        bc_status status = directory
                               ? bc_fail(error, BC_ERR_IO, "cannot use %s for converted media: %s",
                                         directory, strerror(errno))
                               : bc_fail_memory(error);
        free(directory);
        return status;
    }
    *cache = (bc_cache){directory, fd, is_temporary ? 0 : settings->cache_bytes, is_temporary};
    flock(fd, LOCK_SH);
    return BC_OK;
}

/* ---- Closing -------------------------------------------------------------------------------- */

typedef struct listed_entry {
    entry_name name;
    struct timespec used;
    uint64_t size_bytes;
} listed_entry;

static int newest_first(const void *a, const void *b)
{
    struct timespec first = ((const listed_entry *)a)->used,
                    second = ((const listed_entry *)b)->used;
    if (first.tv_sec != second.tv_sec)
        return first.tv_sec < second.tv_sec ? 1 : -1;
    return (first.tv_nsec < second.tv_nsec) - (first.tv_nsec > second.tv_nsec);
}

/* The folder may hold the user's own files, which are never touched. */
static bool is_entry(const char *name)
{
    size_t digit_count = strspn(name, "0123456789abcdef");
    return digit_count == BC_DIGEST_TEXT_BYTES - 1 && strcmp(name + digit_count, SUFFIX) == 0;
}

static bool is_draft(const char *name)
{
    return strlen(name) == strlen(DRAFT_PREFIX "XXXXXX" SUFFIX) &&
           strncmp(name, DRAFT_PREFIX, strlen(DRAFT_PREFIX)) == 0 && strstr(name, SUFFIX);
}

static void trim(const bc_cache *cache, DIR *listing)
{
    listed_entry *entries = NULL;
    size_t count = 0, room = 0;
    for (const struct dirent *item; (item = readdir(listing));) {
        struct stat facts;
        if (is_draft(item->d_name))
            unlinkat(cache->fd, item->d_name, 0);
        if (!is_entry(item->d_name) || fstatat(cache->fd, item->d_name, &facts, 0) != 0 ||
            !bc_array_reserve(&entries, &room, count + 1, sizeof *entries))
            continue;
        entries[count] =
            (listed_entry){.used = facts.st_mtim, .size_bytes = (uint64_t)facts.st_size};
        memcpy(entries[count++].name.text, item->d_name, strlen(item->d_name));
    }
    if (count > 0)
        qsort(entries, count, sizeof *entries, newest_first);
    uint64_t kept_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        if (entries[i].size_bytes <= cache->limit_bytes - kept_bytes)
            kept_bytes += entries[i].size_bytes;
        else
            unlinkat(cache->fd, entries[i].name.text, 0);
    }
    free(entries);
}

void bc_cache_close(bc_cache *cache)
{
    if (!cache->directory)
        return;
    bool is_in_use = flock(cache->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    DIR *listing = is_in_use ? NULL : opendir(cache->directory);
    if (listing) {
        trim(cache, listing);
        closedir(listing);
    }
    if (cache->is_temporary)
        rmdir(cache->directory);
    close(cache->fd);
    free(cache->directory);
    *cache = (bc_cache){0};
}

/* ---- Entries -------------------------------------------------------------------------------- */

static bool is_intact(int fd)
{
    uint8_t header[BC_CACHE_HEADER_BYTES], bytes[1 << 16];
    if (read(fd, header, sizeof header) != sizeof header)
        return false;
    uint32_t crc = 0;
    ssize_t count;
    while ((count = read(fd, bytes, sizeof bytes)) > 0)
        crc = bc_crc32c(crc, bytes, (size_t)count);
    return count == 0 && crc == AV_RB32(header) && lseek(fd, 0, SEEK_CUR) > BC_CACHE_HEADER_BYTES;
}

bool bc_cache_has(const bc_cache *cache, const bc_cache_key *key)
{
    int fd = openat(cache->fd, name_of(key).text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool is_good = is_intact(fd);
    if (is_good)
        futimens(fd, NULL);
    else
        bc_cache_remove(cache, key);
    close(fd);
    return is_good;
}

uint64_t bc_cache_entry_bytes(const bc_cache *cache, const bc_cache_key *key)
{
    struct stat facts;
    return fstatat(cache->fd, name_of(key).text, &facts, 0) == 0 ? (uint64_t)facts.st_size : 0;
}

void bc_cache_remove(const bc_cache *cache, const bc_cache_key *key)
{
    unlinkat(cache->fd, name_of(key).text, 0);
}

static bc_status fail_to_write(const bc_cache *cache, bc_error *error)
{
    return bc_fail(error, BC_ERR_IO,
                   "cannot write converted media in %s: %s; --cache names another folder",
                   cache->directory, strerror(errno));
}

bc_status bc_cache_draft_open(bc_cache_draft *draft, const bc_cache *cache, bc_error *error)
{
    *draft = (bc_cache_draft){.cache = cache, .fd = -1, .size_bytes = BC_CACHE_HEADER_BYTES};
    if (access("/proc/self/fd", X_OK) == 0)
        draft->fd = openat(cache->fd, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
    if (draft->fd < 0) {
        draft->temporary = join_path(cache->directory, DRAFT_PREFIX "XXXXXX" SUFFIX);
        if (!draft->temporary)
            return bc_fail_memory(error);
        draft->fd = mkostemps(draft->temporary, (int)strlen(SUFFIX), O_CLOEXEC);
    }
    return draft->fd < 0 ? fail_to_write(cache, error) : BC_OK;
}

bc_status bc_cache_draft_write(bc_cache_draft *draft, const void *bytes, size_t size_bytes,
                               bc_error *error)
{
    draft->crc = bc_crc32c(draft->crc, bytes, size_bytes);
    for (size_t at = 0; at < size_bytes;) {
        ssize_t count = pwrite(draft->fd, (const uint8_t *)bytes + at, size_bytes - at,
                               (off_t)(draft->size_bytes + at));
        if (count < 0 && errno != EINTR)
            return fail_to_write(draft->cache, error);
        at += count > 0 ? (size_t)count : 0;
    }
    draft->size_bytes += size_bytes;
    return BC_OK;
}

/* If another process has made the same entry meanwhile, it stays, so that both use the same bytes.
 */
bc_status bc_cache_draft_commit(bc_cache_draft *draft, const bc_cache_key *key, bc_error *error)
{
    const bc_cache *cache = draft->cache;
    uint8_t header[BC_CACHE_HEADER_BYTES];
    AV_WB32(header, draft->crc);
    if (pwrite(draft->fd, header, sizeof header, 0) != sizeof header)
        return fail_to_write(cache, error);
    if (bc_cache_entry_bytes(cache, key) > 0)
        return BC_OK;
    char unnamed[64];
    snprintf(unnamed, sizeof unnamed, "/proc/self/fd/%d", draft->fd);
    int result = draft->temporary
                     ? renameat(AT_FDCWD, draft->temporary, cache->fd, name_of(key).text)
                     : linkat(AT_FDCWD, unnamed, cache->fd, name_of(key).text, AT_SYMLINK_FOLLOW);
    return result == 0 || errno == EEXIST ? BC_OK : fail_to_write(cache, error);
}

void bc_cache_draft_close(bc_cache_draft *draft)
{
    if (draft->cache && draft->fd >= 0) {
        close(draft->fd);
        if (draft->temporary)
            unlink(draft->temporary);
    }
    free(draft->temporary);
    *draft = (bc_cache_draft){0};
}

/* ---- Keys ----------------------------------------------------------------------------------- */

/* Each chunk is hashed behind the digest of those before it. */
static bc_status digest_chunks(FILE *stream, uint8_t *buffer, const bc_reporter *reporter,
                               uint8_t digest[BC_DIGEST_BYTES], bc_error *error)
{
    memset(digest, 0, BC_DIGEST_BYTES);
    for (size_t count; (count = fread(buffer + BC_DIGEST_BYTES, 1, CHUNK_BYTES, stream)) > 0;) {
        memcpy(buffer, digest, BC_DIGEST_BYTES);
        if (!bc_digest(buffer, BC_DIGEST_BYTES + count, digest))
            return bc_fail_crypto(error, "hash a media file");
        BC_TRY(bc_reporter_progress(reporter, 0, error));
    }
    return BC_OK;
}

bc_status bc_digest_file(const char *file, const bc_reporter *reporter,
                         uint8_t digest[BC_DIGEST_BYTES], bc_error *error)
{
    uint8_t *buffer = malloc(BC_DIGEST_BYTES + CHUNK_BYTES);
    if (!buffer)
        return bc_fail_memory(error);
    FILE *stream = fopen(file, "rbe");
    bc_status status = stream ? digest_chunks(stream, buffer, reporter, digest, error) : BC_OK;
    if (!stream || ferror(stream))
        status = bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", file, strerror(errno));
    if (stream)
        fclose(stream);
    free(buffer);
    return status;
}
