#include "agent/import/yaml/notes.h"

#include "core/base/utf8.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_NOTE_LENGTH = 400, MAX_PATH_LENGTH = 1000 };

struct note {
    struct place place;
    char *text;
    unsigned first_line; /* Among the notes that are equal to it. */
};

void append_printable(struct text *out, const char *text, size_t most) {
    for (size_t at = 0; text[at];) {
        size_t length = utf8_character_length(text + at);
        unsigned char first = (unsigned char)text[at];
        bool is_control = first < ' ' || first == 0x7F ||
                          (first == 0xC2 && length == 2 && (unsigned char)text[at + 1] < 0xA0);
        bool is_replaced = is_control || length == 0;
        length = length ? length : 1;
        if (at + length > most) {
            return;
        }
        text_append_bytes(out, is_replaced ? " " : text + at, is_replaced ? 1 : length);
        at += length;
    }
}

void notes_add(struct notes *notes, struct place place, const char *format, ...) {
    struct text raw = {0};
    struct text printable = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&raw, format, arguments);
    va_end(arguments);
    append_printable(&printable, text_string(&raw), MAX_NOTE_LENGTH);
    if (notes->count == notes->capacity) {
        notes->capacity = 2 * notes->capacity + 16;
        notes->list = xrealloc(notes->list, notes->capacity, sizeof *notes->list);
    }
    notes->list[notes->count++] = (struct note){place, xstrdup(text_string(&printable)), 0};
    text_free(&raw);
    text_free(&printable);
}

static int compare(unsigned a, unsigned b) {
    return (a > b) - (a < b);
}

static int in_order(const void *left, const void *right) {
    const struct note *a = left;
    const struct note *b = right;
    int order = strcmp(a->place.file, b->place.file);
    order = order ? order : compare(a->first_line, b->first_line);
    order = order ? order : strcmp(a->text, b->text);
    return order ? order : compare(a->place.line, b->place.line);
}

static bool repeats_the_one_before(const struct notes *notes, size_t index) {
    const struct note *note = &notes->list[index];
    return index > 0 && strcmp(note[-1].place.file, note->place.file) == 0 &&
           strcmp(note[-1].text, note->text) == 0;
}

/* The first sorting brings equal notes together, and the second orders these groups by line. */
static void sort_notes(struct notes *notes) {
    qsort(notes->list, notes->count, sizeof *notes->list, in_order);
    for (size_t i = 0; i < notes->count; i++) {
        struct note *note = &notes->list[i];
        note->first_line =
            repeats_the_one_before(notes, i) ? note[-1].first_line : note->place.line;
    }
    qsort(notes->list, notes->count, sizeof *notes->list, in_order);
}

/* Returns the index after the group. */
static size_t append_group(const struct notes *notes, size_t first, struct text *out) {
    const struct note *note = &notes->list[first];
    append_printable(out, note->place.file, MAX_PATH_LENGTH);
    if (note->place.line > 0) {
        text_printf(out, ":%u", note->place.line);
    }
    text_printf(out, ": %s", note->text);
    bool has_more = false;
    size_t next = first + 1;
    for (; next < notes->count && repeats_the_one_before(notes, next); next++) {
        if (notes->list[next].place.line != notes->list[next - 1].place.line) {
            text_printf(out, "%s%u", has_more ? ", " : " (also line ",
                        notes->list[next].place.line);
            has_more = true;
        }
    }
    text_append(out, has_more ? ")\n" : "\n");
    return next;
}

void notes_flush(struct notes *notes, const char *prefix, struct text *out) {
    if (notes->count > 0) {
        sort_notes(notes);
    }
    for (size_t i = 0; i < notes->count;) {
        text_append(out, prefix);
        i = append_group(notes, i, out);
    }
    for (size_t i = 0; i < notes->count; i++) {
        free(notes->list[i].text);
    }
    free(notes->list);
    *notes = (struct notes){0};
}
