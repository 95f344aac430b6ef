#include "agent/run/marker.h"

#include "agent/system/folder.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static char *path_of(const struct config *config) {
    struct text path = {0};
    text_printf(&path, "%s/unanswered-%s", config->state_dir, config->site);
    return text_release(&path);
}

/* The file is not synced, since no reply is late enough to outlast a reboot. */
bool marker_place(const struct config *config) {
    folder_make(config->state_dir);
    char *path = path_of(config);
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    free(path);
    if (file >= 0) {
        close(file);
    }
    return file >= 0;
}

void marker_remove(const struct config *config) {
    char *path = path_of(config);
    unlink(path);
    free(path);
}
