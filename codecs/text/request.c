#include "codecs/text/request.h"

#include "codecs/common/bytes.h"
#include "codecs/text/value.h"

#include <string.h>

struct builder {
    struct frame *frame;
    bool varies[FRAME_MAX_LENGTH]; /* The byte comes from a value, not from the declaration. */
};

static void append(struct builder *builder, struct slice part, bool varies) {
    struct frame *frame = builder->frame;
    memcpy(frame->bytes + frame->length, part.text, part.length);
    memset(builder->varies + frame->length, varies, part.length);
    frame->length += part.length;
}

static np_status spell_field(np_device *device, const struct token *token,
                             const struct written *written, char spelled[PATTERN_MAX_LINE + 1],
                             struct slice *part) {
    const struct instrument *self = device->state;
    const struct point_spec *spec = &self->specs[token->point];
    char numeral[CODING_NUMERAL_SIZE];
    char text[PATTERN_MAX_LINE + 1];
    struct sample sample = spec->sample;
    bool is_written = written && spec == written->spec;
    bool is_unknown = is_written ? spec->shares_word && !sample.present
                                 : value_decode(spec, numeral).kind == NP_IS_NULL;
    if (is_unknown) {
        return np_fail(device, NP_INVALID,
                       "nothing was sent: the command needs the present value of %s, and the "
                       "instrument gives none",
                       spec->point.name);
    }
    if (is_written) {
        sample.text = text;
        NP_TRY(value_encode(device, spec, written->value, &sample));
    }
    return value_spell(device, spec, &sample, token, spelled, part);
}

static np_status append_tokens(np_device *device, struct builder *builder,
                               const struct pattern *pattern, const struct written *written) {
    struct frame *frame = builder->frame;
    struct match places;
    places.at[0] = frame->bytes;
    for (size_t i = 0; i < pattern->count; i++) {
        const struct token *token = &pattern->tokens[i];
        char spelled[PATTERN_MAX_LINE + 1] = "";
        struct slice part = token->source;
        if (token->kind == TOKEN_CHECKSUM) {
            part = (struct slice){spelled, token->format.width}; /* It may cover what follows. */
        } else if (token->kind > TOKEN_NAMED) {
            NP_TRY(spell_field(device, token, written, spelled, &part));
        }
        if (part.length > PATTERN_MAX_LINE - frame->length) {
            return np_fail(device, NP_INVALID, "the command would be longer than %d characters",
                           PATTERN_MAX_LINE);
        }
        append(builder, part, token->kind >= TOKEN_CHECKSUM);
        places.at[i + 1] = frame->bytes + frame->length;
    }
    if (pattern_has_checksum(pattern)) {
        char spelled[CHECKSUM_SIZE];
        struct slice sum =
            checksum_spell(pattern->checksum, match_covered(pattern, &places), spelled);
        memcpy(frame->bytes + (places.at[pattern->checksum_at] - frame->bytes), sum.text,
               sum.length);
    }
    return NP_OK;
}

static void append_line_checksum(struct builder *builder, const struct line_checksum *closing) {
    struct slice text = {builder->frame->bytes, builder->frame->length};
    char spelled[CHECKSUM_SIZE];
    size_t skip = closing->skip < text.length ? closing->skip : text.length;
    append(builder, slice_of(closing->separator), false);
    append(builder, checksum_spell(closing->checksum, slice_after(text, skip), spelled), true);
}

/* A letter of the end is harmless by itself, as the F of ";FF" in OFF. Any other of its characters
 * may be all that the instrument looks for, as the CR of CR LF. */
static bool ends_early(const struct builder *builder, struct slice end) {
    const struct frame *frame = builder->frame;
    for (size_t at = 0; end.length > 0 && at + end.length < frame->length; at++) {
        char byte = frame->bytes[at];
        bool holds_a_part =
            builder->varies[at] && !is_alphanumeric(byte) && memchr(end.text, byte, end.length);
        bool forms_it = memcmp(frame->bytes + at, end.text, end.length) == 0 &&
                        memchr(builder->varies + at, true, end.length);
        if (holds_a_part || forms_it) {
            return true;
        }
    }
    return false;
}

np_status request_build(np_device *device, const struct pattern *pattern,
                        const struct written *written, struct request *request) {
    const struct instrument *self = device->state;
    struct builder builder = {.frame = &request->frame};
    request->frame.length = 0;
    NP_TRY(append_tokens(device, &builder, pattern, written));
    request->text_length = request->frame.length;
    if (self->send_checksum.checksum.kind != NO_CHECKSUM) {
        append_line_checksum(&builder, &self->send_checksum);
    }
    append(&builder, slice_of(self->send_end), false);
    return ends_early(&builder, slice_of(self->send_end))
               ? np_fail(device, NP_INVALID,
                         "the value or the checksum would end the command early, like `send_end`")
               : NP_OK;
}
