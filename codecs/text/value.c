#include "codecs/text/value.h"

#include "codecs/common/bytes.h"
#include "codecs/text/number.h"
#include "core/numbers/decimal.h"

#include <stdio.h>
#include <string.h>

/* Hexadecimal digits have no sign, so only a coding of bits gives their 64th bit a meaning. */
static bool lacks_sign(const struct point_spec *spec, struct format format, np_decimal word) {
    return word.units < 0 && format.notation != IN_DECIMAL && spec->coding.form == CODING_DECIMAL;
}

/* ---- Reading -------------------------------------------------------------------------------- */

static bool take_text(struct slice part, char text[PATTERN_MAX_LINE + 1]) {
    part = slice_trim(part, " \t\r\n");
    for (size_t i = 0; i < part.length; i++) {
        if ((uint8_t)part.text[i] < ' ' && part.text[i] != '\t') {
            return false; /* Damage on the line. */
        }
    }
    snprintf(text, PATTERN_MAX_LINE + 1, "%.*s", (int)part.length, part.text);
    return true;
}

void value_take(struct point_spec *spec, const struct token *token, struct slice part) {
    struct sample *sample = &spec->sample;
    if (token->is_exponent) {
        sample->present &= number_parse(token->format, part, &sample->coded.exponent_word);
    } else if (spec->kind == TOKEN_NUMBER) {
        sample->present &= number_parse(token->format, part, &sample->coded.word) &&
                           !lacks_sign(spec, token->format, sample->coded.word);
    } else if (spec->kind == TOKEN_ONE_OF) {
        sample->word = match_word(token, part);
    } else {
        sample->present &= take_text(part, sample->text);
    }
}

np_value value_decode(const struct point_spec *spec, char numeral[CODING_NUMERAL_SIZE]) {
    const struct sample *sample = &spec->sample;
    if (!sample->present) {
        return (np_value){.kind = NP_IS_NULL};
    }
    if (spec->kind == TOKEN_NUMBER) {
        return coding_decode(&spec->coding, &spec->point, sample->coded, numeral);
    }
    if (spec->kind != TOKEN_ONE_OF) {
        return (np_value){.kind = NP_IS_TEXT, .text = sample->text};
    }
    int state = spec->word_states[sample->word];
    return spec->point.type == NP_BOOLEAN ? (np_value){.kind = NP_IS_BOOLEAN, .on = state != 0}
                                          : (np_value){.kind = NP_IS_CHOICE, .choice = state};
}

/* ---- Writing -------------------------------------------------------------------------------- */

static int first_word(const struct point_spec *spec, int state) {
    int word = 0;
    while (spec->word_states[word] != state) {
        word++;
    }
    return word;
}

np_status value_encode(np_device *device, const struct point_spec *spec, np_value value,
                       struct sample *sample) {
    sample->present = true;
    if (spec->kind == TOKEN_NUMBER) {
        sample->coded = spec->sample.coded;
        return coding_encode(&spec->coding, &spec->point, value, &sample->coded)
                   ? NP_OK
                   : np_fail(device, NP_INVALID,
                             "the value does not fit the format of `write`, or has more decimals "
                             "than the instrument is set to");
    }
    if (spec->kind == TOKEN_ONE_OF) {
        sample->word = first_word(spec, spec->point.type == NP_BOOLEAN ? value.on : value.choice);
        return NP_OK;
    }
    size_t length = strlen(value.text);
    if (strspn(value.text, " ") == length || length > spec->length) {
        return np_fail(device, NP_INVALID, "the text must have 1 to %zu characters", spec->length);
    }
    memcpy(sample->text, value.text, length + 1);
    return NP_OK;
}

/* Only characters known to be harmless pass: many instruments take ; or , as the start of more. */
static np_status check_characters(np_device *device, const struct point_spec *spec,
                                  const char *text) {
    for (; *text; text++) {
        if (!is_alphanumeric(*text) && !strchr(spec->characters, *text)) {
            return np_fail(device, NP_INVALID,
                           "the text of %s may hold only A-Z, a-z, 0-9 and the characters \"%s\"",
                           spec->point.name, spec->characters);
        }
    }
    return NP_OK;
}

/* A number that was read is written with its point's decimals, unless that would change it. */
static np_decimal with_declared_decimals(const struct point_spec *spec, np_decimal word) {
    bool has_decimals = spec->point.type == NP_NUMBER && spec->coding.form == CODING_DECIMAL &&
                        !spec->coding.whole && !(spec->point.flags & NP_ANY_DECIMALS);
    np_decimal rescaled;
    return has_decimals && decimal_rescale(word, spec->point.decimals, &rescaled) &&
                   decimal_compare(word, rescaled) == 0
               ? rescaled
               : word;
}

static struct slice spell_word(const struct instrument *self, const struct point_spec *spec,
                               np_decimal word, struct format format, char *spelled) {
    return lacks_sign(spec, format, word) ? slice_of("")
                                          : number_spell(format, self->decimal_mark, word, spelled);
}

bool value_fits_format(const struct instrument *self, const struct point_spec *spec, np_value value,
                       struct format format) {
    struct coded coded = {0};
    char spelled[PATTERN_MAX_WIDTH + 1];
    return coding_encode(&spec->coding, &spec->point, value, &coded) &&
           spell_word(self, spec, coded.word, format, spelled).length > 0;
}

np_status value_spell(np_device *device, const struct point_spec *spec, const struct sample *sample,
                      const struct token *token, char spelled[PATTERN_MAX_LINE + 1],
                      struct slice *part) {
    const struct instrument *self = device->state;
    struct format format = token->format;
    bool fits = false;
    if (spec->kind == TOKEN_NUMBER) {
        np_decimal word = token->is_exponent ? sample->coded.exponent_word
                                             : with_declared_decimals(spec, sample->coded.word);
        *part = spell_word(self, spec, word, format, spelled);
        fits = part->length > 0;
    } else {
        const char *text = sample->text;
        if (spec->kind == TOKEN_ONE_OF) {
            text = spec->words[first_word(spec, spec->word_states[sample->word])];
        } else {
            NP_TRY(check_characters(device, spec, text));
        }
        int length = snprintf(spelled, PATTERN_MAX_LINE + 1, "%-*s", format.width, text);
        *part = slice_of(spelled);
        fits = length <= (format.width > 0 ? format.width : PATTERN_MAX_LINE);
    }
    return fits ? NP_OK
                : np_fail(device, NP_INVALID, "the value of %s does not fit its field in `write`",
                          spec->point.name);
}
