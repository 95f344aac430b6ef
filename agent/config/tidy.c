#include "agent/config/tidy.h"

#include "agent/config/encoding.h"
#include "agent/config/lexer.h"
#include "agent/config/numeral.h"
#include "agent/config/yaml.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* libconfig compares each key of a group with all before it, and takes 100 bytes for a value. */
enum { MAX_DEPTH = 16, MAX_KEYS = 128, MAX_KEY_LENGTH = 64, MAX_VALUES = 600000 };

/* A group or a list that is open. The file itself is a group with no brackets. */
struct level {
    char opener, closer;
    unsigned line;
    size_t count;
    struct token keys[MAX_KEYS];
};

struct tidier {
    struct lexer lexer;
    struct token token; /* The next to be dealt with. */
    struct token key;   /* The latest. */
    struct text *out;
    unsigned out_line;
    size_t value_count;
    struct level *level; /* The innermost. */
    struct level levels[MAX_DEPTH];
};

static void advance(struct tidier *tidier) {
    tidier->token = lexer_next(&tidier->lexer);
}

static bool at_mark(const struct tidier *tidier, const char *marks) {
    return tidier->token.kind == TOKEN_MARK && strchr(marks, tidier->token.text[0]);
}

static bool in_group(const struct tidier *tidier) {
    return tidier->level->closer == '}';
}

static bool is_word(const struct token *token, const char *word) {
    return token->length == strlen(word) && strncasecmp(token->text, word, token->length) == 0;
}

/* Returns false, for the callers that give up. */
__attribute__((format(printf, 3, 4))) static bool report(struct tidier *tidier, unsigned line,
                                                         const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    faults_vadd(tidier->lexer.faults, SEVERITY_FAULT,
                (struct place){tidier->lexer.place.file, line}, format, arguments);
    va_end(arguments);
    return false;
}

/* Lines are only ever broken before a key or a value: libconfig gives a string in a list the line
 * of the token after it. */
static void catch_up(struct tidier *tidier, unsigned line) {
    for (; tidier->out_line < line; tidier->out_line++) {
        text_append(tidier->out, "\n");
    }
}

/* ---- Plain values --------------------------------------------------------------------------- */

static void reject_value(struct tidier *tidier, const char *clause) {
    report(tidier, tidier->token.line, "the value of `%.*s` %s", (int)tidier->key.length,
           tidier->key.text, clause);
}

/* Versions differ in the escapes that they know, so the unknown ones are spelt out. */
static bool copy_string(struct tidier *tidier) {
    const char *end = tidier->token.text + tidier->token.length;
    for (const char *at = tidier->token.text; at < end; at++) {
        if (*at == '\\') {
            at++;
            bool hex = (*at == 'x' || *at == 'X') && isxdigit((unsigned char)at[1]) &&
                       isxdigit((unsigned char)at[2]);
            if (hex && at[1] == '0' && at[2] == '0') {
                reject_value(tidier, "holds \\x00, which a string cannot carry");
                return false;
            }
            text_append(tidier->out, hex || strchr("\\\"nrtf", *at) ? "\\" : "\\\\");
        }
        text_append_bytes(tidier->out, at, 1);
    }
    return true;
}

/* Neighbouring strings are one, but in a list that is a forgotten comma. */
static bool tidy_strings(struct tidier *tidier) {
    bool right = true;
    do {
        text_append(tidier->out, "\"");
        right &= tidier->token.kind == TOKEN_STRING && copy_string(tidier);
        text_append(tidier->out, "\"");
        advance(tidier);
    } while (in_group(tidier) &&
             (tidier->token.kind == TOKEN_STRING || tidier->token.kind == TOKEN_BROKEN));
    return right;
}

static const char *tidy_number(struct tidier *tidier) {
    struct token *token = &tidier->token;
    const char **rest = &tidier->lexer.at;
    while (in_group(tidier) && (*rest)[0] == ',' && isdigit((unsigned char)(*rest)[1])) {
        *rest += 1 + strspn(*rest + 1, "0123456789");
        token->length = (size_t)(*rest - token->text);
    }
    struct numeral numeral;
    const char *fault = numeral_parse(token->text, token->length, &numeral);
    if (!fault && numeral.whole) {
        text_printf(tidier->out, "%" PRId64 "L", numeral.integer);
    } else if (!fault) {
        text_printf(tidier->out, "%.17e", numeral.real);
    }
    return fault;
}

static bool tidy_word(struct tidier *tidier) {
    const struct token *token = &tidier->token;
    const char *fault = NULL;
    if (is_word(token, "true") || is_word(token, "false")) {
        text_append_bytes(tidier->out, token->text, token->length);
    } else if (strchr("0123456789+-.", token->text[0])) {
        fault = tidy_number(tidier);
    } else if (is_word(token, "yes") || is_word(token, "no") || is_word(token, "on") ||
               is_word(token, "off")) {
        fault = "must be true or false, or text in double quotes";
    } else if (strncmp(token->text, "−", strlen("−")) == 0 ||
               strncmp(token->text, "–", strlen("–")) == 0) {
        fault = "has a typographic dash: write the minus sign as -";
    } else {
        fault = "needs double quotes around it";
    }
    if (fault) {
        reject_value(tidier, fault);
        lexer_skip_value(&tidier->lexer);
    }
    advance(tidier);
    return !fault;
}

static void tidy_plain_value(struct tidier *tidier) {
    size_t start = tidier->out->length;
    if (!(tidier->token.kind == TOKEN_WORD ? tidy_word(tidier) : tidy_strings(tidier))) {
        tidier->out->length = start;
        text_append(tidier->out, "[]");
    }
}

/* ---- Keys ----------------------------------------------------------------------------------- */

static bool is_key(const struct token *token) {
    for (size_t i = 0; i < token->length; i++) {
        if (!isalnum((unsigned char)token->text[i]) && !strchr("_-", token->text[i])) {
            return false;
        }
    }
    return token->kind == TOKEN_WORD && isalpha((unsigned char)token->text[0]) &&
           token->length <= MAX_KEY_LENGTH && !is_word(token, "true") && !is_word(token, "false");
}

static bool check_key(struct tidier *tidier, const struct token *key) {
    if (!is_key(key)) {
        tidier->key = (struct token){.text = "?", .length = 1};
        return report(tidier, key->line,
                      "a key has no quotes, begins with a letter and holds only a-z, 0-9 and _");
    }
    tidier->key = *key;
    for (size_t i = 0; i < tidier->level->count; i++) {
        const struct token *other = &tidier->level->keys[i];
        if (other->length == key->length && memcmp(other->text, key->text, key->length) == 0) {
            return report(tidier, key->line, "duplicate key `%.*s`: it is already set on line %u%s",
                          (int)key->length, key->text, other->line,
                          is_word(key, "devices") ? "; move these entries into that list" : "");
        }
    }
    return true;
}

static bool report_missing_key(struct tidier *tidier) {
    if (at_mark(tidier, "{") && tidier->level > tidier->levels) {
        return report(tidier, tidier->token.line,
                      "a key is expected here; is the { of line %u left without its }?",
                      tidier->level->line);
    }
    return report(tidier, tidier->token.line, "a key is expected here, as in `key = value;`");
}

static bool tidy_key(struct tidier *tidier) {
    struct level *level = tidier->level;
    struct token key = tidier->token;
    if (key.kind == TOKEN_MARK) {
        return report_missing_key(tidier);
    }
    advance(tidier);
    if (!at_mark(tidier, "=:")) {
        return report(tidier, key.line,
                      "a setting has the form `key = value;`, with text in double quotes and "
                      "numbers without a unit");
    }
    if (level->count == MAX_KEYS) {
        return report(tidier, key.line, "a group has at most %d keys", MAX_KEYS);
    }
    catch_up(tidier, key.line);
    if (check_key(tidier, &key)) {
        text_append_bytes(tidier->out, key.text, key.length);
    } else {
        text_printf(tidier->out, "%c%zu", TIDY_WRONG_KEY, level->count);
    }
    text_append(tidier->out, "=");
    level->keys[level->count] = key;
    advance(tidier);
    return true;
}

/* ---- Structure ------------------------------------------------------------------------------ */

static void finish_value(struct tidier *tidier) {
    if (in_group(tidier)) {
        text_append(tidier->out, ";");
    } else if (at_mark(tidier, ";")) {
        report(tidier, tidier->token.line, "the items of a list are separated by commas, not by ;");
    } else if (!at_mark(tidier, ",)]}") && tidier->token.kind != TOKEN_END) {
        report(tidier, tidier->token.line,
               "a comma is missing before this, or the %c of line %u is left without its %c",
               tidier->level->opener, tidier->level->line, tidier->level->closer);
    }
    while (at_mark(tidier, ";,")) {
        advance(tidier);
    }
}

static bool open_level(struct tidier *tidier) {
    if (tidier->level == &tidier->levels[MAX_DEPTH - 1]) {
        return report(tidier, tidier->token.line, "brackets nest deeper than %d", MAX_DEPTH - 1);
    }
    struct level *level = ++tidier->level;
    level->opener = tidier->token.text[0];
    level->closer = strchr("{}()[]", level->opener)[1];
    level->line = tidier->token.line;
    level->count = 0;
    text_append(tidier->out, in_group(tidier) ? "{" : "(");
    advance(tidier);
    return true;
}

static bool close_level(struct tidier *tidier) {
    const struct level *level = tidier->level;
    const struct token *token = &tidier->token;
    if (level == tidier->levels) {
        return report(tidier, token->line, "this %c closes nothing", token->text[0]);
    }
    if (token->kind == TOKEN_END) {
        report(tidier, level->line, "unclosed %c: its %c is missing", level->opener, level->closer);
    } else if (token->text[0] != level->closer) {
        return report(tidier, token->line, "found %c where the %c of line %u needs its %c",
                      token->text[0], level->opener, level->line, level->closer);
    }
    text_append(tidier->out, in_group(tidier) ? "}" : ")");
    tidier->level--;
    advance(tidier);
    finish_value(tidier);
    return true;
}

static bool tidy_value(struct tidier *tidier) {
    if (++tidier->value_count > MAX_VALUES) {
        return report(tidier, tidier->token.line, "a file holds at most %d values", MAX_VALUES);
    }
    if (at_mark(tidier, "{([")) {
        return open_level(tidier);
    }
    if (tidier->token.kind != TOKEN_MARK && tidier->token.kind != TOKEN_END) {
        tidy_plain_value(tidier);
    } else if (in_group(tidier) && !at_mark(tidier, "=:")) {
        reject_value(tidier, "is missing");
        text_append(tidier->out, "[]");
    } else {
        return report(tidier, tidier->token.line, "a value is expected here");
    }
    finish_value(tidier);
    return true;
}

static bool tidy_member(struct tidier *tidier) {
    if (tidier->token.kind == TOKEN_WORD && is_word(&tidier->token, "@include")) {
        tidier->lexer.at = strchrnul(tidier->lexer.at, '\n');
        report(tidier, tidier->token.line,
               "@include is not supported; devices share their keys through a `profile`");
        advance(tidier);
        return true;
    }
    if (!in_group(tidier)) {
        text_append(tidier->out, tidier->level->count > 0 ? "," : "");
        catch_up(tidier, tidier->token.line);
    } else if (!tidy_key(tidier)) {
        return false;
    }
    tidier->level->count++;
    return tidy_value(tidier);
}

static bool tidy_text(const char *text, const char *file, struct faults *faults, struct text *out) {
    struct tidier *tidier = xcalloc(1, sizeof *tidier);
    tidier->lexer = (struct lexer){.at = text, .place = {file, 1}, .faults = faults};
    tidier->out = out;
    tidier->out_line = 1;
    tidier->level = tidier->levels;
    tidier->level->closer = '}';
    advance(tidier);
    bool sound = true;
    while (sound && (tidier->token.kind != TOKEN_END || tidier->level > tidier->levels)) {
        bool closing = tidier->token.kind == TOKEN_END || at_mark(tidier, ")]}");
        sound = (closing ? close_level(tidier) : tidy_member(tidier)) && !faults_overflow(faults);
    }
    free(tidier);
    return sound;
}

/* A comment in a valid file may look like YAML too, so only a file with faults counts. */
static bool is_yaml(const char *text, const char *file) {
    if (!looks_like_yaml(text)) {
        return false;
    }
    struct faults faults = {0};
    struct text ignored = {0};
    bool sound = tidy_text(text, file, &faults, &ignored) && !faults_any(&faults);
    faults_discard(&faults);
    text_free(&ignored);
    return !sound;
}

bool tidy(const uint8_t *bytes, size_t length, const char *file, struct faults *faults,
          struct text *tidied) {
    struct text utf8 = {0};
    bool sound = encoding_decode(bytes, length, &utf8);
    if (sound && is_yaml(text_string(&utf8), file)) {
        fault_at(faults, (struct place){file, 1},
                 "this looks like YAML, but Ninepin's file has the form `key = value;`, with lists "
                 "in ( ) and groups in { }; `ninepin setup` writes one, and `ninepin import` "
                 "converts Home Assistant's `modbus:` section");
        sound = false;
    } else if (sound) {
        sound = tidy_text(text_string(&utf8), file, faults, tidied);
    } else {
        struct place place = {file, 1};
        for (const char *at = text_string(&utf8); *at; at++) {
            place.line += *at == '\n';
        }
        fault_at(faults, place,
                 "this is not text (a NUL byte or a broken character); save the file as UTF-8");
    }
    text_free(&utf8);
    return sound;
}
