#include "agent/setup/kind.h"

#include "agent/config/library.h"
#include "agent/instrument/plugin.h"

#include <stdio.h>
#include <string.h>

struct kinds {
    struct library library;
    const char *protocol; /* The codec that a profile must have; NULL: any. */
    char **codecs;        /* To offer beside the profiles; ends with NULL. */
    const char *const *codec_dirs;
};

static void add_profile(struct menu *menu, const struct library_entry *entry) {
    menu_add(menu, entry->name, "%-26s %s %s", entry->name, entry->about.manufacturer,
             entry->about.models);
}

/* A codec on which profiles build knows no instrument by itself. */
static bool has_profiles(const struct library *library, const char *codec) {
    for (size_t i = 0; i < library->count; i++) {
        if (strcmp(library->entries[i].codec, codec) == 0) {
            return true;
        }
    }
    return false;
}

static void add_matches(struct menu *menu, const struct kinds *kinds, const char *word) {
    for (char **name = kinds->codecs; *name; name++) {
        struct text ignored = {0};
        const np_codec *codec = plugin_load(*name, kinds->codec_dirs, &ignored);
        text_free(&ignored);
        const char *summary = codec && codec->summary ? codec->summary : "";
        if (codec && !has_profiles(&kinds->library, *name) &&
            (strcasestr(*name, word) || strcasestr(summary, word))) {
            menu_add(menu, *name, "%-26s %s", *name, summary);
        }
    }
    for (size_t i = 0; i < kinds->library.count; i++) {
        const struct library_entry *entry = &kinds->library.entries[i];
        if ((!kinds->protocol || strcmp(entry->codec, kinds->protocol) == 0) &&
            library_entry_matches(entry, word)) {
            add_profile(menu, entry);
        }
    }
}

/* NULL if the user wants none of the menu's. */
static const char *choose_from(struct menu *menu, struct dialog *dialog) {
    menu_add(menu, "", "none of these");
    const char *choice = menu_choose(menu, dialog, "Which is yours", false);
    return choice[0] ? arena_strdup(&dialog->texts, choice) : NULL;
}

static const char *search(struct dialog *dialog, const struct kinds *kinds) {
    const char *choice = NULL;
    while (!choice) {
        const char *word = dialog_ask(
            dialog, "\nPart of its make or model, a profile's path, or Enter to list all", "");
        struct menu menu = {0};
        add_matches(&menu, kinds, word);
        if (menu.count > 0) {
            choice = choose_from(&menu, dialog);
        } else if (strchr(word, '/') || strstr(word, ".conf")) {
            choice = word;
        } else {
            dialog_complain("nothing matches \"%s\"", word);
        }
    }
    return choice;
}

struct typed_device kind_choose(struct dialog *dialog, const char *const *codec_dirs) {
    struct kinds kinds = {.codecs = plugin_names(codec_dirs), .codec_dirs = codec_dirs};
    library_load(&kinds.library);
    const char *choice = search(dialog, &kinds);
    bool is_codec = false;
    for (char **name = kinds.codecs; *name; name++) {
        is_codec |= strcmp(*name, choice) == 0;
    }
    plugin_names_free(kinds.codecs);
    library_free(&kinds.library);
    return (struct typed_device){.codec = is_codec ? choice : NULL,
                                 .profile = is_codec ? NULL : choice};
}

static const char *choose_fitting(struct dialog *dialog, const struct library *library,
                                  const struct scan_find *find) {
    puts("Its replies fit these profiles:");
    struct menu menu = {0};
    for (size_t rank = 0; rank < find->profile_count; rank++) {
        for (size_t i = 0; i < library->count; i++) {
            if (strcmp(library->entries[i].name, find->profiles[rank]) == 0) {
                add_profile(&menu, &library->entries[i]);
            }
        }
    }
    return choose_from(&menu, dialog);
}

const char *kind_choose_profile(struct dialog *dialog, const struct scan_find *find) {
    struct kinds kinds = {.protocol = find->codec, .codecs = (char *[]){NULL}};
    library_load(&kinds.library);
    puts("The scan cannot tell its make.");
    const char *choice = find->profile_count ? choose_fitting(dialog, &kinds.library, find) : NULL;
    choice = choice ? choice : search(dialog, &kinds);
    library_free(&kinds.library);
    return choice;
}
