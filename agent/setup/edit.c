#include "agent/setup/edit.h"

#include "agent/config/lexer.h"

#include <string.h>

static const char byte_order_mark[] = "\xEF\xBB\xBF";

/* Offsets into the file. */
struct value_span {
    size_t start, end;
    size_t last_item_end; /* Of a list: behind the token before the closing bracket. */
    size_t setting_end;   /* Behind the ; that may follow. */
};

static bool is_mark(struct token token, const char *marks) {
    return token.kind == TOKEN_MARK && strchr(marks, token.text[0]);
}

static bool is_word(struct token token, const char *word) {
    return token.kind == TOKEN_WORD && token.length == strlen(word) &&
           strncmp(token.text, word, token.length) == 0;
}

static struct token peek(struct lexer lexer) {
    return lexer_next(&lexer);
}

/* A value is a word, strings that follow each other, or all that two brackets enclose. */
static struct value_span take_value(struct lexer *lexer, const char *file) {
    struct token first = peek(*lexer);
    size_t start = (size_t)(first.text - file) - (first.kind == TOKEN_STRING);
    struct value_span span = {.start = start};
    int depth = 0;
    struct token token;
    do {
        token = lexer_next(lexer);
        depth += is_mark(token, "({[") - is_mark(token, ")}]");
        span.last_item_end = span.end;
        span.end = (size_t)(lexer->at - file);
    } while (token.kind != TOKEN_END &&
             (depth > 0 || (token.kind == TOKEN_STRING && peek(*lexer).kind == TOKEN_STRING)));
    if (is_mark(peek(*lexer), ";,")) {
        lexer_next(lexer);
    }
    span.setting_end = (size_t)(lexer->at - file);
    return span;
}

/* The span is empty if the key is absent. */
static struct value_span find_value(const struct text *file, const char *key) {
    const char *text = text_string(file);
    bool marked = strncmp(text, byte_order_mark, strlen(byte_order_mark)) == 0;
    struct faults ignored = {0};
    struct lexer lexer = {
        .at = text + (marked ? strlen(byte_order_mark) : 0), .place.file = "", .faults = &ignored};
    struct value_span found = {0};
    for (struct token name; (name = lexer_next(&lexer)).kind != TOKEN_END;) {
        if (is_mark(peek(lexer), "=:")) {
            lexer_next(&lexer);
            struct value_span span = take_value(&lexer, text);
            found = is_word(name, key) ? span : found;
        }
    }
    faults_discard(&ignored);
    return found;
}

static void splice(struct text *file, size_t start, size_t end, const char *replacement) {
    struct text edited = {0};
    text_append_bytes(&edited, text_string(file), start);
    text_append(&edited, replacement);
    text_append(&edited, text_string(file) + end);
    text_free(file);
    *file = edited;
}

bool edit_has_key(const struct text *file, const char *key) {
    return find_value(file, key).end > 0;
}

void edit_replace_value(struct text *file, const char *key, const char *value) {
    struct value_span span = find_value(file, key);
    splice(file, span.start, span.end, value);
}

void edit_insert_after(struct text *file, const char *key, const char *setting) {
    const char *text = text_string(file);
    const char *at = text + find_value(file, key).setting_end;
    /* A comment on the rest of the line stays with the setting that it explains. */
    const char *rest = at + strspn(at, " \t\r");
    if (*rest == '#' || *rest == '\n' || strncmp(rest, "//", 2) == 0) {
        at = strchrnul(rest, '\n');
    }
    struct text lines = {0};
    text_printf(&lines, "\n\n%s", setting);
    splice(file, (size_t)(at - text), (size_t)(at - text), lines.chars);
    text_free(&lines);
}

void edit_append_item(struct text *file, const char *key, const char *item) {
    if (!edit_has_key(file, key)) {
        text_printf(file, "\n%s = (\n);\n", key);
    }
    struct value_span list = find_value(file, key);
    if (file->chars[list.start] == '{') { /* A group alone stands for a list of one. */
        splice(file, list.end, list.end, " )");
        splice(file, list.start, list.start, "( ");
        list = find_value(file, key);
    }

    size_t at = list.end - 1;
    while (strchr(" \t", file->chars[at - 1])) {
        at--;
    }
    struct text lines = {0};
    text_printf(&lines, "%s  %s,\n", file->chars[at - 1] == '\n' ? "" : "\n", item);
    splice(file, at, at, lines.chars);
    text_free(&lines);
    if (!strchr("([,", file->chars[list.last_item_end - 1])) {
        splice(file, list.last_item_end, list.last_item_end, ",");
    }
}
