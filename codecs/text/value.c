#include "codecs/text/value.h"

#include "codecs/common/bytes.h"
#include "codecs/text/number.h"
#include "core/numbers/decimal.h"

#include <stdio.h>
#include <string.h>

/* Hexadecimal digits have no sign, so only a coding of bits gives their 64th bit a meaning. */
static bool lacks_sign(const struct field *field, struct format format, np_decimal word) {
    return word.units < 0 && format.notation != IN_DECIMAL && field->coding.form == CODING_DECIMAL;
}

/* ---- Reading -------------------------------------------------------------------------------- */

static bool take_text(struct span part, char text[PATTERN_MAX_LINE + 1]) {
    part = span_trim(part, " \t\r\n");
    for (size_t i = 0; i < part.length; i++) {
        if ((uint8_t)part.text[i] < ' ' && part.text[i] != '\t') {
            return false; /* Damage on the line. */
        }
    }
    snprintf(text, PATTERN_MAX_LINE + 1, "%.*s", (int)part.length, part.text);
    return true;
}

void value_take(struct field *field, const struct token *token, struct span part) {
    struct sample *sample = &field->sample;
    if (token->is_exponent) {
        sample->present &= number_parse(token->format, part, &sample->coded.exponent_word);
    } else if (field->kind == TOKEN_NUMBER) {
        sample->present &= number_parse(token->format, part, &sample->coded.word) &&
                           !lacks_sign(field, token->format, sample->coded.word);
    } else if (field->kind == TOKEN_ONE_OF) {
        sample->word = match_word(token, part);
    } else {
        sample->present &= take_text(part, sample->text);
    }
}

np_value value_decode(const struct field *field, char numeral[CODING_NUMERAL_SIZE]) {
    const struct sample *sample = &field->sample;
    if (!sample->present) {
        return (np_value){.kind = NP_IS_NULL};
    }
    if (field->kind == TOKEN_NUMBER) {
        return coding_decode(&field->coding, &field->point, sample->coded, numeral);
    }
    if (field->kind != TOKEN_ONE_OF) {
        return (np_value){.kind = NP_IS_TEXT, .text = sample->text};
    }
    int state = field->word_states[sample->word];
    return field->point.type == NP_BOOLEAN ? (np_value){.kind = NP_IS_BOOLEAN, .on = state != 0}
                                           : (np_value){.kind = NP_IS_CHOICE, .choice = state};
}

/* ---- Writing -------------------------------------------------------------------------------- */

static int first_word(const struct field *field, int state) {
    int word = 0;
    while (field->word_states[word] != state) {
        word++;
    }
    return word;
}

np_status value_encode(np_device *device, const struct field *field, np_value value,
                       struct sample *sample) {
    sample->present = true;
    if (field->kind == TOKEN_NUMBER) {
        sample->coded = field->sample.coded;
        return coding_encode(&field->coding, &field->point, value, &sample->coded)
                   ? NP_OK
                   : np_fail(device, NP_INVALID,
                             "the value does not fit the format of `write`, or has more decimals "
                             "than the instrument is set to");
    }
    if (field->kind == TOKEN_ONE_OF) {
        sample->word = first_word(field, field->point.type == NP_BOOLEAN ? value.on : value.choice);
        return NP_OK;
    }
    size_t length = strlen(value.text);
    if (strspn(value.text, " ") == length || length > field->length) {
        return np_fail(device, NP_INVALID, "the text must have 1 to %zu characters", field->length);
    }
    memcpy(sample->text, value.text, length + 1);
    return NP_OK;
}

/* Only characters known to be harmless pass: many instruments take ; or , as the start of more. */
static np_status check_characters(np_device *device, const struct field *field, const char *text) {
    for (; *text; text++) {
        if (!is_alphanumeric(*text) && !strchr(field->characters, *text)) {
            return np_fail(device, NP_INVALID,
                           "the text of %s may hold only A-Z, a-z, 0-9 and the characters \"%s\"",
                           field->point.name, field->characters);
        }
    }
    return NP_OK;
}

/* A number that was read is written with its point's decimals, unless that would change it. */
static np_decimal with_declared_decimals(const struct field *field, np_decimal word) {
    bool has_decimals = field->point.type == NP_NUMBER && field->coding.form == CODING_DECIMAL &&
                        !field->coding.whole && !(field->point.flags & NP_ANY_DECIMALS);
    np_decimal rescaled;
    return has_decimals && decimal_rescale(word, field->point.decimals, &rescaled) &&
                   decimal_compare(word, rescaled) == 0
               ? rescaled
               : word;
}

static struct span spell_word(const struct instrument *self, const struct field *field,
                              np_decimal word, struct format format, char *spelled) {
    return lacks_sign(field, format, word)
               ? span_of("")
               : number_spell(format, self->decimal_mark, word, spelled);
}

bool value_fits(const struct instrument *self, const struct field *field, np_value value,
                struct format format) {
    struct coded coded = {0};
    char spelled[PATTERN_MAX_WIDTH + 1];
    return coding_encode(&field->coding, &field->point, value, &coded) &&
           spell_word(self, field, coded.word, format, spelled).length > 0;
}

np_status value_spell(np_device *device, const struct field *field, const struct sample *sample,
                      const struct token *token, char spelled[PATTERN_MAX_LINE + 1],
                      struct span *part) {
    const struct instrument *self = device->state;
    struct format format = token->format;
    bool fits = false;
    if (field->kind == TOKEN_NUMBER) {
        np_decimal word = token->is_exponent ? sample->coded.exponent_word
                                             : with_declared_decimals(field, sample->coded.word);
        *part = spell_word(self, field, word, format, spelled);
        fits = part->length > 0;
    } else {
        const char *text = sample->text;
        if (field->kind == TOKEN_ONE_OF) {
            text = field->words[first_word(field, field->word_states[sample->word])];
        } else {
            NP_TRY(check_characters(device, field, text));
        }
        int length = snprintf(spelled, PATTERN_MAX_LINE + 1, "%-*s", format.width, text);
        *part = span_of(spelled);
        fits = length <= (format.width > 0 ? format.width : PATTERN_MAX_LINE);
    }
    return fits ? NP_OK
                : np_fail(device, NP_INVALID, "the value of %s does not fit its field in `write`",
                          field->point.name);
}
