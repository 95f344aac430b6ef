#include "agent/config/lexer.h"

#include <ctype.h>
#include <string.h>

static const char marks[] = "{}()[]=:;,";
static const char value_ends[] = ";,)]}\n";

/* The length of the one of `choices` that `at` begins with, or 0. */
static size_t length_among(const char *at, const char *const *choices) {
    for (; *choices; choices++) {
        if (**choices == *at && strncmp(at, *choices, strlen(*choices)) == 0) {
            return strlen(*choices);
        }
    }
    return 0;
}

/* Text copied from a web page brings spaces that look like any other. */
static size_t space_length(const char *at) {
    static const char *const unusual[] = {"\u00A0", "\u2002", "\u2003", "\u2007", "\u2009",
                                          "\u200B", "\u202F", "\u3000", NULL};
    return isspace((unsigned char)*at) ? 1 : length_among(at, unusual);
}

static size_t wrong_quote_length(const char *at) {
    static const char *const quotes[] = {"“", "”", "„", "‘", "’", "‚", "«", "»", "″", "'", NULL};
    return length_among(at, quotes);
}

static bool begins_comment(const char *at) {
    return at[0] == '#' || (at[0] == '/' && (at[1] == '/' || at[1] == '*'));
}

static void move_to(struct lexer *lexer, const char *end) {
    for (; lexer->at < end; lexer->at++) {
        lexer->place.line += *lexer->at == '\n';
    }
}

static const char *block_comment_end(struct lexer *lexer) {
    const char *inside = lexer->at + 2;
    const char *end = lexer->no_comment_end ? NULL : strstr(inside, "*/");
    if (!end) {
        lexer->no_comment_end = true;
        fault_at(lexer->faults, lexer->place, "unclosed comment: this /* has no */");
        return strchrnul(inside, '\n');
    }
    for (const char *at = inside; at + 1 < end; at++) {
        if (isspace((unsigned char)at[0]) && at[1] == '/' && at[2] == '*') {
            fault_at(lexer->faults, lexer->place,
                     "unclosed comment: another /* comes before this one's */");
            break;
        }
    }
    return end + 2;
}

static void skip_blanks(struct lexer *lexer) {
    for (;;) {
        const char *at = lexer->at;
        if (space_length(at)) {
            move_to(lexer, at + space_length(at));
        } else if (begins_comment(at)) {
            bool block = at[0] == '/' && at[1] == '*';
            move_to(lexer, block ? block_comment_end(lexer) : strchrnul(at, '\n'));
        } else {
            return;
        }
    }
}

/* ---- Strings -------------------------------------------------------------------------------- */

static void report_wrong_quote(struct lexer *lexer, const char *quote) {
    fault_at(lexer->faults, lexer->place,
             "%s quotes: text goes between straight double quotes, \"like this\"",
             *quote == '\'' ? "single" : "typographic");
}

static void skip_wrongly_quoted(struct lexer *lexer) {
    report_wrong_quote(lexer, lexer->at);
    const char *at = lexer->at + wrong_quote_length(lexer->at);
    while (*at && *at != '\n' && *at != '"' && !wrong_quote_length(at)) {
        at++;
    }
    lexer->at = at + (*at == '"' ? 1 : wrong_quote_length(at));
}

static void skip_unclosed(struct lexer *lexer) {
    const char *at = lexer->at + 1;
    while (!strchr(value_ends, *at) && (*at == '\'' || !wrong_quote_length(at))) {
        at++;
    }
    if (wrong_quote_length(at)) {
        report_wrong_quote(lexer, at);
    } else {
        fault_at(lexer->faults, lexer->place,
                 "unclosed string: the closing \" is missing on this line");
    }
    lexer->at = at + wrong_quote_length(at);
}

/* The closing quote, or NULL. In `a = "x; b = "y";` the second quote is not one. */
static const char *closing_quote(const char *inside) {
    const char *at = inside;
    while (*at && *at != '"' && *at != '\n') {
        at += at[0] == '\\' && at[1] && at[1] != '\n' ? 2 : 1;
    }
    if (*at != '"') {
        return NULL;
    }
    bool runs_on = !strchr(value_ends, at[1]) && !space_length(at + 1) && at[1] != '"' &&
                   !begins_comment(at + 1);
    return runs_on && strcspn(inside, "=,\"") < (size_t)(at - inside) ? NULL : at;
}

static void take_string(struct lexer *lexer, struct token *token) {
    const char *end = closing_quote(lexer->at + 1);
    if (end) {
        token->kind = TOKEN_STRING;
        token->text++;
        token->length = (size_t)(end - token->text);
        lexer->at = end + 1;
    } else {
        token->kind = TOKEN_BROKEN;
        skip_unclosed(lexer);
    }
}

/* ---- Tokens --------------------------------------------------------------------------------- */

static bool ends_word(const char *at) {
    return strchr(marks, *at) || *at == '"' || space_length(at) || begins_comment(at);
}

struct token lexer_next(struct lexer *lexer) {
    skip_blanks(lexer);
    struct token token = {TOKEN_END, lexer->at, 0, lexer->place.line};
    if (*lexer->at == '"') {
        take_string(lexer, &token);
    } else if (wrong_quote_length(lexer->at)) {
        token.kind = TOKEN_BROKEN;
        skip_wrongly_quoted(lexer);
    } else if (!ends_word(lexer->at)) {
        token.kind = TOKEN_WORD;
        while (!ends_word(++lexer->at)) {
        }
        token.length = (size_t)(lexer->at - token.text);
    } else if (*lexer->at) {
        token.kind = TOKEN_MARK;
        token.length = 1;
        lexer->at++;
    }
    return token;
}

void lexer_skip_value(struct lexer *lexer) {
    if (lexer->at[-1] == '$' && lexer->at[0] == '{') {
        lexer->at += strcspn(lexer->at, "}\n");
        lexer->at += *lexer->at == '}';
    }
    lexer->at += strcspn(lexer->at, value_ends);
}
