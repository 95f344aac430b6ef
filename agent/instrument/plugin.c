#include "agent/instrument/plugin.h"

#include "agent/port/line.h"
#include "agent/system/install.h"
#include "core/base/memory.h"
#include "core/base/words.h"

#include <dlfcn.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A name becomes part of a path, so it must not be able to leave the folder. */
static bool is_codec_name(const char *name) {
    return name[0] != '\0' && name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")] == '\0';
}

/* The file in the index-th folder; the bundled folder comes after the last of `dirs`. */
static char *file_in(const char *const *dirs, size_t index, const char *name) {
    char *bundled = index == words_count(dirs) ? installed_path(INSTALLED_CODECS) : NULL;
    struct text path = {0};
    text_printf(&path, "%s/%s.so", bundled ? bundled : dirs[index], name);
    free(bundled);
    return text_release(&path);
}

static char *find_file(const char *name, const char *const *dirs) {
    for (size_t i = 0; is_codec_name(name) && i <= words_count(dirs); i++) {
        char *path = file_in(dirs, i, name);
        if (access(path, F_OK) == 0) {
            return path;
        }
        free(path);
    }
    return NULL;
}

static const char *descriptor_fault(const np_codec *codec, const char *name) {
    struct line line;
    if (!codec->name || strcmp(codec->name, name) != 0) {
        return "its descriptor's name is not the file's";
    }
    if (!codec->declare || !codec->read) {
        return "its descriptor lacks `declare` or `read`";
    }
    if (codec->framing && !line_parse_framing(&line, codec->framing)) {
        return "its descriptor's framing is not of the form 8N1";
    }
    return NULL;
}

static const np_codec *load_file(const char *path, const char *name, struct text *error) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        text_printf(error, "cannot load codec \"%s\": %s", name, dlerror());
        return NULL;
    }
    const np_codec *(*entry_point)(void) = NULL;
    *(void **)&entry_point = dlsym(library, "ninepin_codec");
    const np_codec *codec = entry_point ? entry_point() : NULL;
    if (!codec) {
        text_printf(error, "%s is not a Ninepin codec: it does not export ninepin_codec()", path);
    } else if (codec->abi_version < 1 || codec->abi_version > NP_ABI_VERSION) {
        text_printf(error,
                    "%s was built for codec ABI version %u, but this agent takes 1 to %d; build "
                    "it again with this agent's <ninepin/codec.h>",
                    path, codec->abi_version, NP_ABI_VERSION);
    } else if (descriptor_fault(codec, name)) {
        text_printf(error, "%s is refused: %s", path, descriptor_fault(codec, name));
    } else {
        return codec;
    }
    dlclose(library);
    return NULL;
}

const np_codec *plugin_load(const char *name, const char *const *dirs, struct text *error) {
    char *path = find_file(name, dirs);
    if (!path) {
        text_printf(error, "there is no codec \"%s\"; `ninepin codecs` lists them", name);
        return NULL;
    }
    const np_codec *codec = load_file(path, name, error);
    free(path);
    return codec;
}

static int by_name(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

char **plugin_names(const char *const *dirs) {
    glob_t found = {0};
    for (size_t i = 0; i <= words_count(dirs); i++) {
        char *pattern = file_in(dirs, i, "*");
        glob(pattern, i > 0 ? GLOB_APPEND : 0, NULL, &found);
        free(pattern);
    }
    char **names = xcalloc(found.gl_pathc + 1, sizeof *names);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *file = strrchr(found.gl_pathv[i], '/') + 1;
        names[i] = xstrndup(file, strlen(file) - strlen(".so"));
    }
    qsort(names, found.gl_pathc, sizeof *names, by_name);
    size_t kept = 0;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *name = names[i];
        names[i] = NULL;
        if (kept > 0 && strcmp(names[kept - 1], name) == 0) {
            free(name);
        } else {
            names[kept++] = name;
        }
    }
    globfree(&found);
    return names;
}

void plugin_names_free(char **names) {
    for (char **name = names; name && *name; name++) {
        free(*name);
    }
    free(names);
}
