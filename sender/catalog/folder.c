#include "sender/catalog/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

bc_path bc_catalog_version_path(const char *directory, const uint8_t digest[BC_DIGEST_BYTES])
{
    char folder[BC_VERSION_FOLDER_BYTES];
    return bc_path_join(directory, bc_version_folder(digest, folder));
}

bool bc_catalog_folder_recognise(const char *directory)
{
    return access(bc_path_join(directory, BC_CATALOG_FILE_NAME).text, F_OK) == 0;
}

bc_status bc_catalog_folder_read(const char *directory, bc_catalog_file *file, bc_error *error)
{
    *file = (bc_catalog_file){0};
    const bc_path path = bc_path_join(directory, BC_CATALOG_FILE_NAME);
    uint8_t *bytes;
    size_t size_bytes;
    BC_TRY(bc_file_read(path.text, BC_MAX_CATALOG_FILE_BYTES, &bytes, &size_bytes, error));
    bc_status status = bc_catalog_file_decode(bytes, size_bytes, file, error);
    free(bytes);
    if (status != BC_OK)
        bc_error_locate(error, "%s", path.text);
    return status;
}

/* Some network file systems cannot lock a folder, which is no reason to refuse them. */
int bc_catalog_version_hold(const char *path)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0)
        flock(folder, LOCK_SH | LOCK_NB);
    return folder;
}

int bc_catalog_version_remove(const char *path)
{
    int folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC | O_NOFOLLOW);
    DIR *listing = folder >= 0 ? fdopendir(folder) : NULL;
    int cause = listing || errno == ENOENT ? 0 : errno;
    if (!listing) {
        if (folder >= 0)
            close(folder);
        return cause;
    }
    if (flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        cause = EWOULDBLOCK;
    for (const struct dirent *entry; cause == 0 && (entry = readdir(listing));)
        if (unlinkat(folder, entry->d_name, 0) != 0 && errno != EISDIR && errno != ENOENT)
            cause = errno;
    if (cause == 0 && rmdir(path) != 0 && errno != ENOENT)
        cause = errno;
    closedir(listing);
    return cause;
}
