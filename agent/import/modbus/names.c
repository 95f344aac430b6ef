#include "agent/import/modbus/names.h"

#include "core/base/utf8.h"

#include <ctype.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_LENGTH = 64, FIRST_ACCENTED = 0xC0, FIRST_OTHER_SCRIPT = 0x370 };

/* The letters from U+00C0 to U+017F without their accents. */
static const char unaccented[] = "aaaaaaaceeeeiiiidnooooo_ouuuuytsaaaaaaaceeeeiiiidnooooo_ouuuuyty"
                                 "aaaaaaccccccccddddeeeeeeeeeegggggggghhhhiiiiiiiiiiiijjkkklllllll"
                                 "lllnnnnnnnnnoooooooorrrrrrssssssssttttttuuuuuuuuuuuuwwyyyzzzzzzs";

/* Steps over one character, and gives its code point if that has at most two bytes. */
static unsigned next_character(const char **at) {
    const unsigned char *bytes = (const unsigned char *)*at;
    size_t length = utf8_character_length(*at);
    *at += length ? length : 1;
    return length == 1   ? bytes[0]
           : length == 2 ? (bytes[0] & 0x1FU) << 6U | (bytes[1] & 0x3FU)
                         : 0xFFFF;
}

bool name_is_latin(const char *label) {
    while (*label) {
        if (next_character(&label) >= FIRST_OTHER_SCRIPT) {
            return false;
        }
    }
    return true;
}

static char letter_for(unsigned character) {
    if (character < 0x80) {
        return (char)(isalnum((int)character) ? tolower((int)character) : '_');
    }
    unsigned index = character - FIRST_ACCENTED;
    return (char)(index < sizeof unaccented - 1 ? unaccented[index] : '_');
}

const char *name_from_label(const char *label, const char *kind, struct arena *arena) {
    char letters[MAX_NAME_LENGTH + 1];
    size_t length = 0;
    while (*label && length < MAX_NAME_LENGTH) {
        char letter = letter_for(next_character(&label));
        if (letter != '_' || (length > 0 && letters[length - 1] != '_')) {
            letters[length++] = letter;
        }
    }
    length -= length > 0 && letters[length - 1] == '_';
    letters[length] = '\0';
    if (isalpha((unsigned char)letters[0])) {
        return arena_strdup(arena, letters);
    }
    return arena_printf(arena, "%s%s%s", kind, length ? "_" : "", letters);
}

struct taken {
    char name[MAX_NAME_LENGTH + 1];
    unsigned last_number; /* The highest suffix that has been tried for this name. */
};

static int in_order(const void *a, const void *b) {
    return strcmp(((const struct taken *)a)->name, ((const struct taken *)b)->name);
}

static void compose(struct taken *taken, const char *stem, const char *ending, unsigned number) {
    struct text name = {0};
    char suffix[16] = "";
    if (number > 1) {
        snprintf(suffix, sizeof suffix, "_%u", number);
    }
    int room = MAX_NAME_LENGTH - (int)(strlen(ending) + strlen(suffix));
    text_printf(&name, "%.*s%s%s", room, stem, ending, suffix);
    snprintf(taken->name, sizeof taken->name, "%s", name.chars);
    text_free(&name);
}

/* Returns the one that has the name now: `wanted`, or an earlier one. */
static struct taken *enter(struct names *names, struct taken *wanted) {
    struct taken **holder = tsearch(wanted, &names->root, in_order);
    if (!holder) {
        abort();
    }
    return *holder;
}

const char *names_take(struct names *names, const char *stem, const char *ending) {
    struct taken *wanted = xcalloc(1, sizeof *wanted);
    wanted->last_number = 1;
    compose(wanted, stem, ending, 1);
    struct taken *first = enter(names, wanted);
    for (struct taken *holder = first; holder != wanted; holder = enter(names, wanted)) {
        compose(wanted, stem, ending, ++first->last_number);
    }
    return wanted->name;
}

void names_free(struct names *names) {
    tdestroy(names->root, free);
    names->root = NULL;
}
