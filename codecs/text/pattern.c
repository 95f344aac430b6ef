#include "codecs/text/pattern.h"

#include "codecs/common/bytes.h"

#include <string.h>

struct parser {
    const char *next;
    char *bytes; /* Where the next byte of a {0x...} goes. */
};

static bool take(struct parser *parser, char wanted) {
    bool there = *parser->next == wanted;
    parser->next += there;
    return there;
}

static const char *parse_format(struct parser *parser, struct format *format) {
    format->sign = take(parser, '+');
    format->zeros = take(parser, '0');
    unsigned width = 0;
    while (*parser->next >= '0' && *parser->next <= '9' && width <= PATTERN_MAX_WIDTH) {
        width = 10 * width + (unsigned)(*parser->next++ - '0');
    }
    if (width > PATTERN_MAX_WIDTH) {
        return "a field is at most 64 characters wide";
    }
    format->width = (uint8_t)width;
    if (*parser->next && strchr("XxBL", *parser->next)) {
        format->notation = (enum notation)(*parser->next++);
    }
    if (format->sign && format->notation != IN_DECIMAL) {
        return "a hexadecimal or binary field has no +; give the point `signed = true`";
    }
    return format_is_bytes(*format) && (width < 1 || width > sizeof(uint64_t))
               ? "a binary field has 1 to 8 bytes, as in {value:2B}"
               : NULL;
}

/* The parser is behind the opening brace. */
static const char *parse_field(struct parser *parser, struct token *token) {
    size_t length = strspn(parser->next, "abcdefghijklmnopqrstuvwxyz0123456789_");
    *token = (struct token){.kind = TOKEN_NAMED, .source = {parser->next, length}};
    parser->next += length;
    if (length == 0) {
        token->kind = take(parser, '*')   ? TOKEN_ANY
                      : take(parser, '#') ? TOKEN_NUMBER
                      : take(parser, '?') ? TOKEN_WORD
                                          : TOKEN_LITERAL;
    }
    const char *fault = take(parser, ':') ? parse_format(parser, &token->format) : NULL;
    if (!fault && (token->kind == TOKEN_LITERAL || !take(parser, '}'))) {
        return "a field looks like {value}, {value:+07}, {value:04X}, {value:2B}, {*}, {#} or {?}, "
               "and a brace itself is written twice";
    }
    return fault;
}

/* The parser is behind "{0x". */
static const char *parse_bytes(struct parser *parser, struct token *token) {
    const char *start = parser->bytes;
    for (;; parser->next += 2, parser->bytes++) {
        parser->next += strspn(parser->next, " ");
        if (strnlen(parser->next, 2) < 2 ||
            !hex_decode((const uint8_t *)parser->next, 1, (uint8_t *)parser->bytes)) {
            break;
        }
    }
    *token = (struct token){.kind = TOKEN_LITERAL,
                            .source = slice_between(start, parser->bytes),
                            .format.notation = IN_BYTES};
    return token->source.length > 0 && take(parser, '}')
               ? NULL
               : "bytes are pairs of hexadecimal digits, as in {0x FF 01 00}";
}

static const char *parse_token(struct parser *parser, struct token *token) {
    const char *start = parser->next;
    bool brace = *start == '{' || *start == '}';
    if (brace && start[1] == *start) {
        *token = (struct token){.kind = TOKEN_LITERAL, .source = {start, 1}};
        parser->next += 2;
        return NULL;
    }
    if (strncmp(start, "{0x", 3) == 0) {
        parser->next += 3;
        return parse_bytes(parser, token);
    }
    if (brace) {
        return take(parser, '{') ? parse_field(parser, token) : "a brace itself is written twice";
    }
    *token = *start == ' '
                 ? (struct token){.kind = TOKEN_BLANKS, .source = {start, strspn(start, " ")}}
                 : (struct token){.kind = TOKEN_LITERAL, .source = {start, strcspn(start, " {}")}};
    parser->next += token->source.length;
    return NULL;
}

const char *pattern_compile(struct pattern *pattern, char *bytes) {
    struct parser parser = {.next = pattern->source};
    parser.bytes = bytes;
    pattern->count = 0;
    if (strlen(pattern->source) > PATTERN_MAX_LINE) {
        return "it is longer than 512 characters";
    }
    for (; *parser.next; pattern->count++) {
        struct token *token = &pattern->tokens[pattern->count];
        const char *fault = pattern->count == PATTERN_MAX_TOKENS ? "it has more than 128 parts"
                                                                 : parse_token(&parser, token);
        if (fault) {
            pattern->count = 0;
            return fault;
        }
        pattern->has_bytes |= format_is_bytes(token->format);
    }
    return NULL;
}

struct slice pattern_opening(const struct pattern *pattern) {
    bool opens = pattern->count > 0 && pattern->tokens[0].kind == TOKEN_LITERAL;
    return opens ? pattern->tokens[0].source : slice_of("");
}

bool pattern_is_closed(const struct pattern *pattern) {
    size_t count = pattern->count;
    /* Any bytes could be the checksum, so what precedes it must show where it begins. */
    count -= count > 0 && pattern->tokens[count - 1].kind == TOKEN_CHECKSUM;
    return count > 0 && (pattern->tokens[count - 1].kind == TOKEN_LITERAL ||
                         pattern->tokens[count - 1].format.width > 0);
}
