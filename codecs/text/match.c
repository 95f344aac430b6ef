#include "codecs/text/match.h"

#include "codecs/common/bytes.h"

#include <stdio.h>
#include <string.h>

static const char digits[] = "0123456789";
static const char hex_digits[] = "0123456789abcdefABCDEF";
static const char blanks[] = " \t\r\n";
static const size_t nowhere = SIZE_MAX;

/* ---- Scanning ------------------------------------------------------------------------------- */

static bool is_at(struct slice line, size_t at, const char *characters) {
    return at < line.length && is_one_of(line.text[at], characters);
}

static size_t skip(struct slice line, size_t at, const char *characters) {
    while (is_at(line, at, characters)) {
        at++;
    }
    return at;
}

static int fold(char character) {
    return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

static bool is_alphanumeric_at(struct slice line, size_t at) {
    return at < line.length && is_alphanumeric(line.text[at]);
}

/* The Latin-1 byte for the UTF-8 character with which `text` begins, or -1. */
static int latin1_of(struct slice text) {
    const uint8_t *bytes = (const uint8_t *)text.text;
    bool has_one = text.length >= 2 && (bytes[0] & 0xFEU) == 0xC2 && (bytes[1] & 0xC0U) == 0x80;
    return has_one ? (int)((bytes[0] & 0x03U) << 6U | (bytes[1] & 0x3FU)) : -1;
}

/* Goes as far as line and literal agree, and leaves the rest of the literal in `literal`. The
 * configuration is UTF-8, but most instruments send a sign such as ° in Latin-1. */
static size_t follow_literal(const struct token *token, struct slice line, size_t at,
                             struct slice *literal) {
    for (*literal = token->source; literal->length > 0 && at < line.length; at++) {
        if (line.text[at] == literal->text[0]) {
            *literal = slice_after(*literal, 1);
        } else if (!format_is_bytes(token->format) &&
                   (uint8_t)line.text[at] == latin1_of(*literal)) {
            *literal = slice_after(*literal, 2);
        } else {
            break;
        }
    }
    return at;
}

static size_t end_of_literal(const struct token *token, struct slice line, size_t at) {
    struct slice unmatched;
    size_t end = follow_literal(token, line, at, &unmatched);
    return unmatched.length == 0 ? end : nowhere;
}

static size_t end_of_word(struct slice line, size_t at, const char *word) {
    for (; *word; word++, at++) {
        if (at == line.length || fold(line.text[at]) != fold(*word)) {
            return nowhere;
        }
    }
    return at;
}

/* A number is always taken whole. Balances put blanks between its sign and its digits. */
static size_t end_of_number(struct format format, char mark, struct slice line, size_t at) {
    if (format_is_hex(format)) {
        return is_at(line, at, hex_digits) ? skip(line, at, hex_digits) : nowhere;
    }
    if (is_at(line, at, "+-")) {
        at = skip(line, at + 1, " ");
    } else if (format.sign) {
        return nowhere;
    }
    const char marks[] = {mark, '\0'};
    size_t end = skip(line, at, digits);
    bool has_mark = is_at(line, end, marks);
    end = has_mark ? skip(line, end + 1, digits) : end;
    if (end - at == (size_t)has_mark || is_at(line, end, marks)) {
        return nowhere;
    }
    size_t exponent = end + 1 + is_at(line, end + 1, "+-");
    return is_at(line, end, "eE") && is_at(line, exponent, digits) ? skip(line, exponent, digits)
                                                                   : end;
}

int match_word(const struct token *token, struct slice part) {
    struct slice text = slice_trim(part, blanks);
    for (int i = 0; token->words[i]; i++) {
        if (end_of_word(text, 0, token->words[i]) == text.length) {
            return i;
        }
    }
    return -1;
}

/* ---- Where a token ends --------------------------------------------------------------------- */

struct search {
    const struct pattern *pattern;
    size_t count; /* Of its tokens that are to match. */
    struct slice line;
    /* Bit [token][place]: the tokens from this one on match the line from this place on. */
    uint8_t viable[PATTERN_MAX_TOKENS + 1][PATTERN_MAX_LINE / 8 + 1];
};

static bool is_viable(const struct search *search, size_t index, size_t at) {
    return at <= search->line.length && (search->viable[index][at / 8] >> at % 8 & 1);
}

static bool goes_on(const struct search *search, size_t index, size_t end) {
    return is_viable(search, index + 1, end);
}

static bool is_kind(const struct pattern *pattern, size_t index, enum token_kind kind) {
    return index < pattern->count && pattern->tokens[index].kind == kind;
}

static bool is_open(const struct pattern *pattern, size_t index) {
    return is_kind(pattern, index, TOKEN_ANY) && pattern->tokens[index].format.width == 0;
}

/* Whether a number seems to go on at `next`, and from there to `beyond`: behind either mark, as in
 * 21,5 and 1,234.5, or a NUL, which is what a serial port makes of a damaged character. */
static bool number_goes_on(struct slice line, size_t next, size_t beyond) {
    return next < line.length &&
           (line.text[next] == '\0' || (is_at(line, next, ".,") && is_at(line, beyond, digits)));
}

/* Whether a neighbouring {*} would take a part of the value: "UN" of UNSTABLE, "1." of 1.2.5 */
static bool is_fragment(const struct search *search, size_t index, size_t start, size_t end) {
    const struct pattern *pattern = search->pattern;
    struct slice line = search->line;
    size_t before = is_kind(pattern, index - 1, TOKEN_BLANKS) ? 2 : 1;
    size_t after = is_kind(pattern, index + 1, TOKEN_BLANKS) ? 2 : 1;
    bool open_before = start > 0 && is_open(pattern, index - before);
    bool open_after = is_open(pattern, index + after);
    if (pattern->tokens[index].kind != TOKEN_NUMBER) {
        return (open_before && is_alphanumeric_at(line, start - 1)) ||
               (open_after && is_alphanumeric_at(line, end));
    }
    const char marks[] = {'+', '-', pattern->decimal_mark, '\0'};
    return (open_before && (is_at(line, start - 1, digits) || is_at(line, start - 1, marks) ||
                            number_goes_on(line, start - 1, start - 2))) ||
           (open_after && number_goes_on(line, end, end + 1));
}

/* Blanks may be missing from a reply, but "CH1 {value}" is not to find a 0 in CH10. */
static bool parts_digits(const struct search *search, size_t index, size_t at) {
    return is_kind(search->pattern, index - 1, TOKEN_LITERAL) &&
           is_at(search->line, at - 1, digits) && is_at(search->line, at, digits);
}

/* The first place from `start` to `last` at which the rest matches. */
static size_t earliest_end(const struct search *search, size_t index, size_t start, size_t last) {
    while (start <= last && !goes_on(search, index, start)) {
        start++;
    }
    return start <= last ? start : nowhere;
}

/* Blanks may belong to a following field with a width, but those that the pattern has come first.
 */
static size_t end_of_blanks(const struct search *search, size_t index, size_t start) {
    size_t last = skip(search->line, start, blanks);
    size_t written = search->pattern->tokens[index].source.length;
    size_t end = earliest_end(search, index, start + written, last);
    return end != nowhere ? end : earliest_end(search, index, start, last);
}

static size_t end_of_fixed(const struct search *search, size_t index, size_t start) {
    const struct token *token = &search->pattern->tokens[index];
    size_t end = start + token->format.width;
    if (!goes_on(search, index, end)) {
        return nowhere;
    }
    struct slice text = slice_trim((struct slice){search->line.text + start, end - start}, blanks);
    if (token->kind == TOKEN_NUMBER && !format_is_bytes(token->format)) {
        size_t length = end_of_number(token->format, search->pattern->decimal_mark, text, 0);
        return length == text.length ? end : nowhere;
    }
    return token->kind == TOKEN_ONE_OF && match_word(token, text) < 0 ? nowhere : end;
}

static size_t end_of_choice(const struct search *search, size_t index, size_t start) {
    size_t first = skip(search->line, start, blanks);
    size_t best = nowhere;
    for (const char *const *word = search->pattern->tokens[index].words; *word; word++) {
        size_t end = **word ? end_of_word(search->line, first, *word)
                            : earliest_end(search, index, start, first);
        /* The empty word stands for what is not there, so a {*} must not hide another word. */
        bool is_hidden = !**word && first < search->line.length &&
                         (is_open(search->pattern, index + 1) ||
                          (is_kind(search->pattern, index + 1, TOKEN_BLANKS) &&
                           is_open(search->pattern, index + 2)));
        if (goes_on(search, index, end) && !is_hidden && !is_fragment(search, index, first, end) &&
            (best == nowhere || end > best)) {
            best = end;
        }
    }
    return best;
}

/* Of a number or a word, in `line`, which is the search's or a beginning of it. */
static size_t end_of_run(const struct search *search, size_t index, struct slice line,
                         size_t start) {
    const struct pattern *pattern = search->pattern;
    if (pattern->tokens[index].kind == TOKEN_NUMBER) {
        size_t end =
            end_of_number(pattern->tokens[index].format, pattern->decimal_mark, line, start);
        return end == nowhere || is_fragment(search, index, start, end) ? nowhere : end;
    }
    size_t next = index + 1 + is_kind(pattern, index + 1, TOKEN_BLANKS);
    bool delimited = is_kind(pattern, next, TOKEN_LITERAL) &&
                     (next == index + 1 || !is_alphanumeric_at(pattern->tokens[next].source, 0));
    size_t end = start;
    while (end < line.length && !is_at(line, end, blanks) &&
           !(delimited && line.text[end] == pattern->tokens[next].source.text[0])) {
        end++;
    }
    return end > start ? end : nowhere;
}

/* A checksum may look like more of the number or word before it, so its own place decides. */
static size_t end_before_checksum(const struct search *search, size_t index, size_t start) {
    size_t end = earliest_end(search, index, start + 1, search->line.length);
    struct slice line = {search->line.text, end};
    return end != nowhere && end_of_run(search, index, line, start) == end ? end : nowhere;
}

/* Where the token ends if it begins at `start` and the rest is to match; or nowhere. */
static size_t end_of_token(const struct search *search, size_t index, size_t start) {
    const struct token *token = &search->pattern->tokens[index];
    struct slice line = search->line;
    if (token->format.width > 0 && token->kind != TOKEN_NAMED) {
        return end_of_fixed(search, index, start);
    }
    size_t end = nowhere;
    switch (token->kind) {
    case TOKEN_LITERAL:
        end = end_of_literal(token, line, start);
        break;
    case TOKEN_BLANKS:
        end = parts_digits(search, index, start) ? nowhere : end_of_blanks(search, index, start);
        break;
    case TOKEN_ANY:
        end = earliest_end(search, index, start, line.length);
        break;
    case TOKEN_NUMBER:
    case TOKEN_WORD:
        start = skip(line, start, blanks);
        end = index + 1 < search->count && is_kind(search->pattern, index + 1, TOKEN_CHECKSUM)
                  ? end_before_checksum(search, index, start)
                  : end_of_run(search, index, line, start);
        break;
    case TOKEN_ONE_OF:
        end = end_of_choice(search, index, start);
        break;
    case TOKEN_CHECKSUM:
    case TOKEN_NAMED:
        break;
    }
    return goes_on(search, index, end) ? end : nowhere;
}

/* ---- Matching ------------------------------------------------------------------------------- */

/* Works back from the line's end, so that each token is tried once at each place. */
static void mark_viable(struct search *search, struct slice bytes, match_ending *ending,
                        const void *context) {
    memset(search->viable, 0, (search->count + 1) * sizeof search->viable[0]);
    for (size_t index = search->count + 1; index-- > 0;) {
        for (size_t at = search->line.length + 1; at-- > 0;) {
            bool viable = index == search->count
                              ? !ending || ending(slice_after(bytes, at), context)
                          : is_open(search->pattern, index)
                              ? goes_on(search, index, at) || is_viable(search, index, at + 1)
                              : end_of_token(search, index, at) != nowhere;
            search->viable[index][at / 8] |= (uint8_t)(viable << at % 8);
        }
    }
}

/* Blanks around a line need no mention, unless they could be data or count in a checksum. */
static bool ignores_outer_blanks(const struct pattern *pattern) {
    return !pattern->has_bytes && !pattern_has_checksum(pattern) && !pattern->ends_itself;
}

static size_t outer_blanks(const struct pattern *pattern, struct slice line) {
    return ignores_outer_blanks(pattern) ? skip(line, 0, blanks) : 0;
}

/* Whether the line has the literals with which the first `count` tokens begin. This spares the
 * whole search for noise, and for most lines that belong to another pattern. */
static bool has_opening(const struct pattern *pattern, size_t count, struct slice line) {
    for (size_t start = 0, last = outer_blanks(pattern, line); start <= last; start++) {
        size_t at = start;
        for (size_t i = 0; at != nowhere && i < count && is_kind(pattern, i, TOKEN_LITERAL); i++) {
            at = end_of_literal(&pattern->tokens[i], line, at);
        }
        if (at != nowhere) {
            return true;
        }
    }
    return false;
}

static bool match_tokens(const struct pattern *pattern, size_t count, struct slice bytes,
                         match_ending *ending, const void *context, struct match *match) {
    if (!has_opening(pattern, count, bytes)) {
        return false;
    }
    struct search search;
    search.pattern = pattern;
    search.count = count;
    search.line = bytes;
    search.line.length = bytes.length < PATTERN_MAX_LINE ? bytes.length : PATTERN_MAX_LINE;
    mark_viable(&search, bytes, ending, context);
    size_t at = 0;
    for (size_t last = outer_blanks(pattern, search.line); !is_viable(&search, 0, at); at++) {
        if (at == last) {
            return false;
        }
    }
    match->at[0] = bytes.text + at;
    for (size_t index = 0; index < count; index++) {
        at = end_of_token(&search, index, at);
        match->at[index + 1] = bytes.text + at;
    }
    return true;
}

static bool is_end_of_line(struct slice rest, const void *pattern) {
    return outer_blanks(pattern, rest) == rest.length;
}

bool match_line(const struct pattern *pattern, struct slice line, struct match *match) {
    return line.length <= PATTERN_MAX_LINE &&
           match_tokens(pattern, pattern->count, line, is_end_of_line, pattern, match);
}

bool match_start(const struct pattern *pattern, struct slice bytes, match_ending *ending,
                 const void *context, struct match *match) {
    return match_tokens(pattern, pattern->count, bytes, ending, context, match);
}

struct slice match_covered(const struct pattern *pattern, const struct match *match) {
    return slice_between(match->at[pattern->covered_from], match->at[pattern->covered_to]);
}

bool match_is_intact(const struct pattern *pattern, const struct match *match) {
    return !pattern_has_checksum(pattern) ||
           checksum_is_right(pattern->checksum, match_covered(pattern, match),
                             match->at[pattern->checksum_at]);
}

/* ---- Explaining ----------------------------------------------------------------------------- */

/* The most tokens with which the line can begin. */
static size_t count_fitting(const struct pattern *pattern, struct slice line, struct match *match) {
    size_t fitting = 0;
    for (size_t most = pattern->count; fitting < most;) {
        size_t tried = (fitting + most + 1) / 2;
        if (match_tokens(pattern, tried, line, NULL, NULL, match)) {
            fitting = tried;
        } else {
            most = tried - 1;
        }
    }
    if (fitting == 0) {
        match->at[0] = line.text + outer_blanks(pattern, line);
    }
    return fitting;
}

static void describe(const struct token *token, char description[SLICE_QUOTE_SIZE]) {
    const char *what = token->kind == TOKEN_BLANKS     ? "a blank"
                       : token->kind == TOKEN_CHECKSUM ? "the checksum"
                       : token->kind == TOKEN_ONE_OF   ? "one of the declared words"
                       : token->kind == TOKEN_WORD     ? "a word"
                       : token->kind != TOKEN_NUMBER   ? "text"
                       : format_is_hex(token->format)  ? "a hexadecimal number"
                       : token->format.sign            ? "a number with its sign"
                                                       : "a number";
    if (token->kind == TOKEN_LITERAL) {
        slice_quote(token->source, description);
    } else if (token->format.width > 0) {
        snprintf(description, SLICE_QUOTE_SIZE, "%s, %u wide", what, token->format.width);
    } else {
        snprintf(description, SLICE_QUOTE_SIZE, "%s", what);
    }
}

size_t match_progress(const struct pattern *pattern, struct slice line, char *reason) {
    struct match match;
    size_t fitting = count_fitting(pattern, line, &match);
    struct slice fitted = slice_between(line.text, match.at[fitting]);
    if (reason) {
        char quoted[SLICE_QUOTE_SIZE];
        char missing[SLICE_QUOTE_SIZE] = "nothing more";
        if (fitting < pattern->count) {
            describe(&pattern->tokens[fitting], missing);
        }
        if (fitted.length > 0) {
            snprintf(reason, MATCH_REASON_SIZE, "after %s it should have %s",
                     slice_quote(fitted, quoted), missing);
        } else {
            snprintf(reason, MATCH_REASON_SIZE, "it should have %s first", missing);
        }
    }
    struct slice unmatched;
    return is_kind(pattern, fitting, TOKEN_LITERAL)
               ? follow_literal(&pattern->tokens[fitting], line, fitted.length, &unmatched)
               : fitted.length;
}
