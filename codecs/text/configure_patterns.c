#include "codecs/text/configure_patterns.h"

#include "codecs/text/number.h"
#include "codecs/text/reply.h"

#include <string.h>

enum { MAX_LIST_LENGTH = 100, MIN_BAUD = 50, MAX_BAUD = 4000000 };

static const size_t absent = SIZE_MAX;

struct point_spec *spec_named(const struct instrument *self, struct slice name) {
    for (size_t i = 0; i < self->spec_count; i++) {
        if (slice_is(name, self->specs[i].point.name)) {
            return &self->specs[i];
        }
    }
    return NULL;
}

/* ---- Patterns ------------------------------------------------------------------------------- */

static const char *fill_in_address(np_device *device, struct token *token) {
    if (device->address == NP_NO_ADDRESS) {
        return "{address} needs the device's `address`";
    }
    char *spelled = device->host->allocate(device, PATTERN_MAX_WIDTH + 1);
    struct slice address =
        number_spell(token->format, '.', (np_decimal){device->address, 0}, spelled);
    *token = (struct token){
        .kind = TOKEN_LITERAL, .source = address, .format.notation = token->format.notation};
    return address.length > 0 ? NULL : "the address is wider than its field";
}

/* Which index of the pattern the token gives, if it is {checksum}, {from} or {to}. A point may
 * have one of these names, and then the field is that point's. */
static size_t *checksum_index(const struct instrument *self, struct pattern *pattern,
                              const struct token *token) {
    size_t *index = token_is_named(token, "checksum") ? &pattern->checksum_at
                    : token_is_named(token, "from")   ? &pattern->covered_from
                    : token_is_named(token, "to")     ? &pattern->covered_to
                                                      : NULL;
    return index && !spec_named(self, token->source) ? index : NULL;
}

/* {from} and {to} match nothing, so they leave the tokens and become indexes. */
static const char *find_checksum(const struct instrument *self, struct pattern *pattern) {
    pattern->checksum_at = pattern->covered_from = pattern->covered_to = absent;
    size_t kept = 0;
    for (size_t i = 0; i < pattern->count; i++) {
        struct token token = pattern->tokens[i];
        size_t *index = checksum_index(self, pattern, &token);
        if (!index) {
            pattern->tokens[kept++] = token;
            continue;
        }
        if (*index != absent || slice_end(token.source)[0] != '}') {
            return "{checksum}, {from} and {to} each stand once, and without a format";
        }
        *index = kept;
        if (index == &pattern->checksum_at) {
            pattern->tokens[kept++] = (struct token){
                .kind = TOKEN_CHECKSUM, .format.width = (uint8_t)checksum_width(self->checksum)};
        }
    }
    pattern->count = kept;
    return NULL;
}

static const char *place_checksum(struct instrument *self, struct pattern *pattern,
                                  enum pattern_use use) {
    bool has_from = pattern->covered_from != absent;
    bool has_to = pattern->covered_to != absent;
    bool has_checksum = pattern->checksum_at != absent;
    pattern->covered_from = has_from ? pattern->covered_from : 0;
    pattern->covered_to = has_to ? pattern->covered_to : has_checksum ? pattern->checksum_at : 0;
    if (use == FOR_TELEGRAM_START) {
        return has_to || has_checksum ? "{to} and {checksum} belong in the telegram's `end`" : NULL;
    }
    if (!has_checksum) {
        return has_from || has_to ? "{from} and {to} need a {checksum}" : NULL;
    }
    if (self->checksum.kind == NO_CHECKSUM) {
        return "{checksum} needs the device's `checksum`";
    }
    if (pattern->covered_from > pattern->covered_to ||
        (pattern->covered_from <= pattern->checksum_at &&
         pattern->checksum_at < pattern->covered_to)) {
        return "{from} comes before {to}, and {checksum} cannot stand between them";
    }
    pattern->checksum = self->checksum;
    pattern->has_bytes |= checksum_is_raw(self->checksum);
    self->places_checksum = true;
    return NULL;
}

static const char *resolve(np_device *device, struct pattern *pattern, enum pattern_use use) {
    struct instrument *self = device->state;
    const char *fault = find_checksum(self, pattern);
    fault = fault ? fault : place_checksum(self, pattern, use);
    if (!fault && use == FOR_SENDING && pattern->count == 0 && !*self->send_end) {
        fault = "there is nothing to send";
    }
    for (size_t i = 0; !fault && i < pattern->count; i++) {
        if (token_is_named(&pattern->tokens[i], "address")) {
            fault = fill_in_address(device, &pattern->tokens[i]);
        } else if (pattern->tokens[i].kind > TOKEN_NAMED && use == FOR_SENDING) {
            fault = "{*}, {#} and {?} belong in the pattern of a reply";
        }
    }
    return fault;
}

struct pattern *configure_pattern(np_device *device, np_options *entry, const char *key,
                                  enum pattern_use use) {
    struct instrument *self = device->state;
    struct token tokens[PATTERN_MAX_TOKENS];
    struct pattern draft = {.tokens = tokens, .decimal_mark = self->decimal_mark};
    if (!entry->text(entry, key, &draft.source)) {
        return NULL;
    }
    char *bytes = device->host->allocate(device, strlen(draft.source) / 2 + 1);
    const char *fault = pattern_compile(&draft, bytes);
    fault = fault ? fault : resolve(device, &draft, use);
    if (fault) {
        entry->complain(entry, key, "\"%s\" is wrong: %s", draft.source, fault);
        return NULL;
    }
    if (use == FOR_MATCHING) {
        reply_prepare(self, &draft);
        self->has_binary_reply |= draft.has_bytes;
    }
    struct pattern *pattern = device->host->allocate(device, sizeof *pattern);
    *pattern = draft;
    pattern->tokens = device->host->allocate(device, (draft.count + 1) * sizeof *tokens);
    memcpy(pattern->tokens, tokens, draft.count * sizeof *tokens);
    return pattern;
}

void configure_check_fields(np_options *entry, const char *key, const struct pattern *pattern,
                            const char *allowed) {
    for (size_t i = 0; pattern && i < pattern->count; i++) {
        const struct token *token = &pattern->tokens[i];
        if (token->kind == TOKEN_NAMED) {
            entry->complain(entry, key, "{%.*s} has no meaning here; allowed is %s",
                            (int)token->source.length, token->source.text, allowed);
        }
    }
}

/* ---- Steps ---------------------------------------------------------------------------------- */

np_options *configure_list(np_options *options, const char *key, size_t *count) {
    np_options *list = options->child(options, key);
    *count = list ? list->count(list) : 0;
    if (*count > MAX_LIST_LENGTH) {
        options->complain(options, key, "`%s` has at most %d entries", key, MAX_LIST_LENGTH);
        *count = 0;
    }
    return list;
}

void configure_step(np_device *device, np_options *item, const struct step *before,
                    struct step *step) {
    bool sends = item->has(item, "send");
    bool expects = item->has(item, "expect");
    bool changes_speed = item->has(item, "baud");
    step->send_baud = step->reply_baud = before ? before->reply_baud : 0;
    if (!sends && !expects && !changes_speed) {
        step->send = configure_pattern(device, item, NULL, FOR_SENDING);
        return;
    }
    if (!sends && (!before || !expects)) {
        item->complain(item, NULL, "this entry needs `send`");
    }
    step->send = configure_pattern(device, item, "send", FOR_SENDING);
    step->expect = configure_pattern(device, item, "expect", FOR_MATCHING);
    int64_t baud = 0;
    if (item->integer(item, "baud", MIN_BAUD, MAX_BAUD, &baud)) {
        step->reply_baud = (unsigned)baud;
    }
}

struct conversation configure_conversation(np_device *device, np_options *entry, const char *key) {
    struct conversation conversation = {0};
    np_options *list = configure_list(entry, key, &conversation.count);
    if (list && list->count(list) == 0) {
        entry->complain(entry, key, "`%s` needs a command, or a list of steps", key);
    }
    if (conversation.count > 0) {
        conversation.steps =
            device->host->allocate(device, conversation.count * sizeof *conversation.steps);
    }
    for (size_t i = 0; i < conversation.count; i++) {
        const struct step *before = i > 0 ? &conversation.steps[i - 1] : NULL;
        configure_step(device, list->item(list, i), before, &conversation.steps[i]);
    }
    return conversation;
}
