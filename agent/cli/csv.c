#include "agent/cli/csv.h"

#include "core/base/json_walk.h"
#include "core/base/memory.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

static void print_text(const char *text, FILE *stream) {
    /* A spreadsheet would run such a text as a formula. */
    bool formula = text[0] != '\0' && strchr("=+-@\t\r", text[0]);
    bool quoted = strpbrk(text, ",\"\r\n");
    fputs(quoted ? "\"" : "", stream);
    fputs(formula ? "'" : "", stream);
    for (; *text; text++) {
        if (*text == '"') {
            fputc('"', stream);
        }
        fputc(*text, stream);
    }
    fputs(quoted ? "\"" : "", stream);
}

static void print_value(struct span value, FILE *stream) {
    if (span_is_number(value)) {
        fwrite(value.start, 1, value.length, stream);
    } else if (!span_is_null(value)) {
        char *text = span_string(value);
        text = text ? text : xstrndup(value.start, value.length);
        print_text(text, stream);
        free(text);
    }
}

/* The keys as the records spell them, with their quotes. */
struct columns {
    struct span *keys;
    size_t count;
};

/* Adds the column if it is new. */
static size_t column_of(struct columns *columns, struct span key) {
    for (size_t i = 0; i < columns->count; i++) {
        if (columns->keys[i].length == key.length &&
            memcmp(columns->keys[i].start, key.start, key.length) == 0) {
            return i;
        }
    }
    columns->keys = xrealloc(columns->keys, columns->count + 1, sizeof *columns->keys);
    columns->keys[columns->count] = key;
    return columns->count++;
}

static struct columns find_columns(struct span records) {
    struct columns columns = {0};
    struct json_walk list = json_walk_array(records);
    for (struct span none, record; json_next(&list, &none, &record);) {
        struct json_walk members = json_walk_object(record);
        for (struct span key, value; json_next(&members, &key, &value);) {
            column_of(&columns, key);
        }
    }
    return columns;
}

static void print_row(const struct span *cells, size_t count, FILE *stream) {
    for (size_t i = 0; i < count; i++) {
        print_value(cells[i], stream);
        fputc(i + 1 < count ? ',' : '\n', stream);
    }
}

static void print_record(struct span record, struct columns *columns, FILE *stream) {
    struct span *cells = xcalloc(columns->count, sizeof *cells);
    struct json_walk members = json_walk_object(record);
    for (struct span key, value; json_next(&members, &key, &value);) {
        cells[column_of(columns, key)] = value;
    }
    print_row(cells, columns->count, stream);
    free(cells);
}

void csv_print(const char *json, const char *const *declared_columns, FILE *stream) {
    struct span records = json_member(span_of(json), "records");
    struct columns columns = find_columns(records);
    if (columns.count == 0) {
        static const char *const least[] = {"time", NULL};
        for (const char *const *name = declared_columns ? declared_columns : least; *name; name++) {
            print_text(*name, stream);
            fputc(name[1] ? ',' : '\n', stream);
        }
        return;
    }
    print_row(columns.keys, columns.count, stream);
    struct json_walk list = json_walk_array(records);
    for (struct span none, record; json_next(&list, &none, &record);) {
        print_record(record, &columns, stream);
    }
    free(columns.keys);
}
