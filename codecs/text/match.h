/* Holding bytes against a pattern. All of this is pure, and it never backtracks. */
#ifndef CODECS_TEXT_MATCH_H
#define CODECS_TEXT_MATCH_H

#include "codecs/text/pattern.h"

enum { MATCH_REASON_SIZE = 2 * SLICE_QUOTE_SIZE + 64 };

/* Token i has matched the bytes from at[i] up to at[i + 1]. */
struct match {
    const char *at[PATTERN_MAX_TOKENS + 1];
};

static inline struct slice match_part(const struct match *match, size_t token) {
    return slice_between(match->at[token], match->at[token + 1]);
}

/* Whether a match may end where `rest` begins. */
typedef bool match_ending(struct slice rest, const void *context);

/* Whether the whole line matches. A checksum's place is matched, but not its value. */
bool match_line(const struct pattern *pattern, struct slice line, struct match *match);

/* Whether `bytes` begin with a match that `ending` accepts. A NULL `ending` accepts any. */
bool match_start(const struct pattern *pattern, struct slice bytes, match_ending *ending,
                 const void *context, struct match *match);

/* What the pattern's checksum covers, and whether it is right. True if there is none. */
struct slice match_covered(const struct pattern *pattern, const struct match *match);
bool match_is_intact(const struct pattern *pattern, const struct match *match);

/* The index among `words` of what a TOKEN_ONE_OF has matched. */
int match_word(const struct token *token, struct slice part);

/* How many bytes of a line fit the pattern before it stops matching. `reason` may be NULL;
 * otherwise it gets a clause such as: after "T=" it should have a number. */
size_t match_progress(const struct pattern *pattern, struct slice line, char *reason);

#endif
