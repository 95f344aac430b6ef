#include "codecs/text/configure_values.h"

#include "codecs/common/bytes.h"
#include "codecs/common/coding_keys.h"

#include <string.h>
#include <strings.h>

enum { DEFAULT_TEXT_LENGTH = 64, MAX_TEXT_LENGTH = 255, MAX_WORDS = 1024, MAX_BITS = 64 };

/* ---- Types ---------------------------------------------------------------------------------- */

static bool has_choice_commands(np_options *entry) {
    np_options *list = entry->child(entry, "choices");
    np_options *first = list && list->count(list) > 0 ? declared_choice(entry, 0) : NULL;
    return first && first->has(first, "write");
}

void configure_type(np_options *entry, struct point_spec *spec) {
    static const char *const names[] = {"number", "bool", "word", "string", "action", NULL};
    static const struct {
        np_type type;
        enum token_kind kind;
    } types[] = {
        {NP_NUMBER, TOKEN_NUMBER}, {NP_BOOLEAN, TOKEN_ONE_OF}, {NP_TEXT, TOKEN_WORD},
        {NP_TEXT, TOKEN_ANY},      {NP_ACTION, TOKEN_NAMED},
    };
    spec->point.name = "";
    if (entry->has(entry, "name")) {
        entry->text(entry, "name", &spec->point.name);
    }
    bool has_switch_commands = entry->has(entry, "write_on") || entry->has(entry, "write_off");
    int index = has_switch_commands || entry->has(entry, "on") || entry->has(entry, "off");
    entry->choice(entry, "type", names, &index);
    spec->point.type = types[index].type;
    spec->kind = entry->has(entry, "choices") ? TOKEN_ONE_OF : types[index].kind;
    if (entry->has(entry, "write") || has_switch_commands || has_choice_commands(entry)) {
        spec->point.flags |= NP_WRITE;
    }
    if (spec->point.type != NP_ACTION) {
        spec->point.flags |= NP_READ; /* Until it turns out that no reply holds it. */
    }
}

/* ---- Numbers -------------------------------------------------------------------------------- */

/* 0 for decimal digits, and for hexadecimal ones without a width. */
static unsigned bit_count(struct format format) {
    return format.width * (format_is_bytes(format) ? 8U : format_is_hex(format) ? 4U : 0U);
}

static struct word_format as_bits(struct format format) {
    unsigned bits = bit_count(format);
    return (struct word_format){bits > 0 && bits <= MAX_BITS ? CODING_UNSIGNED : CODING_DECIMAL,
                                bits};
}

static bool is_part_of_word(np_options *entry) {
    return entry->has(entry, "bit") || entry->has(entry, "bits");
}

/* Hexadecimal digits are just another way to write a number, unless a key speaks of its bits. */
static struct word_format word_of(np_options *entry, const struct point_spec *spec) {
    bool has_bits = format_is_bytes(spec->format) || spec->kind == TOKEN_ONE_OF ||
                    is_part_of_word(entry) || entry->has(entry, "signed") ||
                    entry->has(entry, "sign_bit") || entry->has(entry, "float") ||
                    entry->has(entry, "exponent");
    return has_bits ? as_bits(spec->format) : (struct word_format){CODING_DECIMAL, 0};
}

static void read_number(np_device *device, np_options *entry, struct point_spec *spec) {
    struct word_format exponent = as_bits(spec->exponent_format);
    coding_configure(device, entry, word_of(entry, spec), spec->has_exponent ? &exponent : NULL,
                     &spec->coding, &spec->point);
    spec->kind = TOKEN_NUMBER;
    spec->shares_word = is_part_of_word(entry) || spec->coding.conversion->exponent;
}

/* ---- Words and texts ------------------------------------------------------------------------ */

static const char *default_word(const np_point *point, size_t state) {
    return point->type == NP_CHOICE ? point->options[state] : state ? "1" : "0";
}

static void check_words(np_options *entry, const char *const *words) {
    for (size_t i = 0; words[i]; i++) {
        if (slice_trim(slice_of(words[i]), " ").length != strlen(words[i])) {
            entry->complain(entry, NULL, "the word \"%s\" must not begin or end with a blank",
                            words[i]);
        }
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (strcasecmp(words[earlier], words[i]) == 0) {
                entry->complain(entry, NULL, "\"%s\" stands for two values", words[i]);
            }
        }
    }
}

static void read_words(np_device *device, np_options *entry, struct point_spec *spec) {
    const np_point *point = &spec->point;
    size_t total = declared_code_count(entry, point);
    const char **words = device->host->allocate(device, (total + 1) * sizeof *words);
    int *states = device->host->allocate(device, (total + 1) * sizeof *states);
    spec->words = words;
    spec->word_states = states;
    if (total > MAX_WORDS) {
        entry->complain(entry, NULL, "a point has at most %d words", MAX_WORDS);
        return;
    }
    for (size_t state = 0; state < declared_state_count(point); state++) {
        np_options *list = declared_state_codes(entry, point, state);
        for (size_t i = 0; i < (list ? list->count(list) : 1); i++, words++) {
            np_options *item = list ? list->item(list, i) : NULL;
            *states++ = (int)state;
            if (!item || !item->text(item, NULL, words)) {
                *words = default_word(point, state);
            }
        }
    }
    check_words(entry, spec->words);
}

static void read_text_rules(np_device *device, np_options *entry, struct point_spec *spec) {
    int64_t length = DEFAULT_TEXT_LENGTH;
    entry->integer(entry, "length", 1, MAX_TEXT_LENGTH, &length);
    spec->length = (size_t)length;
    spec->characters = spec->kind == TOKEN_WORD ? "._+-" : " ._+-";
    entry->text(entry, "characters", &spec->characters);
    for (const char *next = spec->characters; *next; next++) {
        if (!is_printable(*next)) {
            entry->complain(entry, "characters", "`characters` must be printable ASCII");
            break;
        }
    }
    spec->sample.text = device->host->allocate(device, PATTERN_MAX_LINE + 1);
}

/* ---- Any value ------------------------------------------------------------------------------ */

void configure_value(np_device *device, np_options *entry, struct point_spec *spec) {
    bool has_numbered_states = spec->kind == TOKEN_ONE_OF && spec->point.type <= NP_BOOLEAN &&
                               (spec->format.notation != IN_DECIMAL || is_part_of_word(entry));
    if (spec->kind == TOKEN_NUMBER || has_numbered_states) {
        read_number(device, entry, spec);
        return;
    }
    declared_read(device, entry, &spec->point);
    if (spec->has_exponent) {
        entry->complain(entry, "expect", "only a number can have an {exponent}");
    }
    if (spec->kind == TOKEN_ONE_OF) {
        read_words(device, entry, spec);
    } else if (spec->point.type == NP_TEXT) {
        read_text_rules(device, entry, spec);
    }
}

static bool is_same_word(struct format one, struct format other) {
    return bit_count(one) == bit_count(other) &&
           (one.notation == IN_DECIMAL) == (other.notation == IN_DECIMAL);
}

void configure_token(np_options *entry, const char *key, const struct point_spec *spec,
                     struct token *token) {
    struct format format = token->format;
    token->kind = token->is_exponent ? TOKEN_NUMBER : spec->kind;
    token->words = spec->words;
    if (token->kind != TOKEN_NUMBER) {
        if (format.sign || format.zeros || format.notation != IN_DECIMAL) {
            entry->complain(entry, key, "only a number's field takes +, 0, X, B or L");
        }
    } else if (!token->is_exponent && spec->coding.form != CODING_DECIMAL &&
               !is_same_word(format, spec->format)) {
        entry->complain(entry, key,
                        "\"%s\" is coded in bits, so each of its fields must have as many of them",
                        spec->point.name);
    }
}
