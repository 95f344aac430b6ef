/* Cuts a configuration into tokens. Pure. It reports what is wrong with comments and strings, and
 * goes on where the writer most likely meant them to end. */
#ifndef AGENT_CONFIG_LEXER_H
#define AGENT_CONFIG_LEXER_H

#include "agent/config/faults.h"

enum token_kind {
    TOKEN_END,
    TOKEN_MARK,   /* One of {}()[]=:;, */
    TOKEN_WORD,   /* A key, a number, true or false, or text that lacks its quotes. */
    TOKEN_STRING, /* The inside, with its escapes as written. */
    TOKEN_BROKEN, /* A string whose fault has been reported. */
};

struct token {
    enum token_kind kind;
    const char *text;
    size_t length;
    unsigned line;
};

struct lexer {
    const char *at; /* In UTF-8 that ends with NUL. */
    struct place place;
    struct faults *faults;
    bool no_comment_end; /* None is left in the text. */
};

struct token lexer_next(struct lexer *lexer);
/* Skips the rest of a value that makes no sense. */
void lexer_skip_value(struct lexer *lexer);

#endif
