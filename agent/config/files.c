#include "agent/config/files.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_FILE_SIZE = 4 * 1024 * 1024 };

static const char too_large[] = "it is too large: the limit is 4 MB";

static const char *read_all(int fd, struct text *content) {
    char chunk[4096];
    for (size_t total = 0; total <= MAX_FILE_SIZE;) {
        ssize_t count = read(fd, chunk, sizeof chunk);
        if (count <= 0) {
            return count < 0 ? strerror(errno) : NULL;
        }
        text_append_bytes(content, chunk, (size_t)count);
        total += (size_t)count;
    }
    return too_large;
}

const char *file_read(const char *path, struct text *content) {
    struct stat status;
    if (stat(path, &status) != 0) {
        return strerror(errno);
    }
    if (!S_ISREG(status.st_mode) && !S_ISFIFO(status.st_mode)) {
        return S_ISDIR(status.st_mode) ? "it is a directory" : "it is not a regular file";
    }
    if (status.st_size > MAX_FILE_SIZE) {
        return too_large;
    }
    /* A pipe is read to its end, but one that nobody writes to is not waited for. */
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) {
        return strerror(errno);
    }
    const char *fault = fcntl(fd, F_SETFL, 0) == 0 ? read_all(fd, content) : strerror(errno);
    close(fd);
    return fault;
}

const char *file_folder(const char *path, struct arena *arena) {
    const char *folder = dirname(arena_strdup(arena, path));
    char *absolute = realpath(folder, NULL);
    folder = absolute ? arena_strdup(arena, absolute) : folder;
    free(absolute);
    return folder;
}

const char *file_within(const char *folder, const char *path, struct arena *arena) {
    if (path[0] == '/') {
        return path;
    }
    path += strncmp(path, "./", 2) == 0 ? 2 : 0;
    return arena_printf(arena, "%s/%s", strcmp(folder, "/") == 0 ? "" : folder, path);
}
