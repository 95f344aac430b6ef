#include "agent/bus/value.h"

#include "codecs/common/document.h"
#include "core/base/json.h"
#include "core/base/json_walk.h"
#include "core/base/utf8.h"
#include "core/numbers/decimal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_TEXT_LENGTH = 255, MAX_ECHOED_LENGTH = 200 };

static const char blanks[] = " \t\r\n";
static const char digits[] = "0123456789";

static struct span trimmed(const char *string) {
    string += strspn(string, blanks);
    size_t length = strlen(string);
    while (length > 0 && strchr(blanks, string[length - 1])) {
        length--;
    }
    return (struct span){string, length};
}

static void set_text(struct text *text, struct span span) {
    text_clear(text);
    text_append_bytes(text, span.start, span.length);
}

/* A \u0000 would cut a string short once it is decoded. */
static bool is_json(const char *text, char opener) {
    struct span json = trimmed(text);
    return json.start[0] == opener && json_is_valid(json) && !doc_escapes_nul(text);
}

/* Takes off the blanks, and the quotes of a JSON string. Returns whether there were quotes. */
static bool unwrap(const char *typed, bool keep_inner_blanks, struct text *bare) {
    char *string = is_json(typed, '"') ? span_string(trimmed(typed)) : NULL;
    bool quoted = string != NULL;
    set_text(bare,
             quoted && keep_inner_blanks ? span_of(string) : trimmed(quoted ? string : typed));
    free(string);
    return quoted;
}

static bool refuse(struct text *error, const char *reason) {
    text_append(error, reason);
    return false;
}

/* ---- Numbers -------------------------------------------------------------------------------- */

static void append_number(struct text *text, np_decimal number) {
    char formatted[DECIMAL_TEXT_SIZE];
    text_append_bytes(text, formatted, decimal_format(number, formatted));
}

static bool out_of_range(const struct point *point, struct text *error) {
    if (point->min > point->max) {
        return refuse(error, "the configured limits leave nothing of the instrument's range");
    }
    text_append(error, "out of range: allowed is ");
    append_number(error, (np_decimal){point->min, point->declared.decimals});
    text_append(error, " to ");
    append_number(error, (np_decimal){point->max, point->declared.decimals});
    text_printf(error, "%s%s", point->declared.unit ? " " : "",
                point->declared.unit ? point->declared.unit : "");
    return false;
}

/* `tenths` has one decimal more than the point, which is all that decides a tie. */
static int64_t round_to_step(const struct point *point, int64_t tenths) {
    int64_t step = 10 * point->step;
    int64_t above = ((tenths - 10 * point->origin) % step + step) % step;
    bool up = 2 * above > step || (2 * above == step && tenths >= 0);
    return (tenths - above + (up ? step : 0)) / 10;
}

static bool take_units(const struct point *point, int64_t units, np_value *value,
                       struct text *error) {
    *value = (np_value){.kind = NP_IS_NUMBER, .number = {units, point->declared.decimals}};
    return (units >= point->min && units <= point->max) || out_of_range(point, error);
}

static bool parse_number(const struct point *point, char *text, np_value *value,
                         struct text *error) {
    const np_point *declared = &point->declared;
    np_decimal number;
    if ((declared->flags & NP_OFF_AT_MAX) && strcasecmp(text, "none") == 0 &&
        decimal_from_double(declared->max, declared->decimals, &number)) {
        return take_units(point, number.units, value, error);
    }
    char *whole = text + (text[0] == '+' || text[0] == '-');
    size_t whole_length = strspn(whole, digits);
    char *mark = whole + whole_length;
    bool has_mark = *mark == '.' || *mark == ',';
    size_t decimals = has_mark ? strspn(mark + 1, digits) : 0;
    if (whole_length + decimals == 0 || mark[has_mark + decimals] != '\0') {
        return refuse(error, "not a number; write it like 21.5, without a unit or an exponent");
    }
    if (*mark == ',' && decimals == 3 && whole_length >= 1 && whole_length <= 3 && *whole != '0') {
        return refuse(error, "ambiguous: the comma could mark thousands or decimals");
    }
    if (has_mark) {
        *mark = '.';
    }
    /* Cutting the further decimals, where rounding them would not, keeps 0.149 below the tie. */
    int precision = point->declared.decimals + 1;
    size_t cut = decimals > (size_t)precision ? decimals - (size_t)precision : 0;
    if (!decimal_parse(text, strlen(text) - cut, &number) ||
        !decimal_rescale(number, precision, &number) || llabs(number.units) > INT64_MAX / 2) {
        return out_of_range(point, error);
    }
    return take_units(point, round_to_step(point, number.units), value, error);
}

/* ---- Words and text ------------------------------------------------------------------------- */

static int index_of(const char *word, const char *const *words) {
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(word, words[i]) == 0) {
            return i;
        }
    }
    return -1;
}

static bool parse_boolean(const char *word, np_value *value, struct text *error) {
    static const char *const off_and_on[] = {"off", "on", "false", "true", "0", "1", NULL};
    int index = index_of(word, off_and_on);
    *value = (np_value){.kind = NP_IS_BOOLEAN, .on = index % 2 == 1};
    return index >= 0 || refuse(error, "not a switch value; allowed is ON, OFF, true, false, 1, 0");
}

static bool parse_choice(const np_point *point, const char *word, np_value *value,
                         struct text *error) {
    const char *const *options = point->options;
    /* Discovery shows the option `none` as "(none)", since Home Assistant reserves the word. */
    int choice = index_of(strcmp(word, "(none)") == 0 ? "none" : word, options);
    if (choice < 0 && point->option_labels) {
        choice = index_of(word, point->option_labels);
    }
    *value = (np_value){.kind = NP_IS_CHOICE, .choice = choice};
    for (size_t i = 0; value->choice < 0 && options[i]; i++) {
        text_printf(error, "%s%s", i == 0 ? "not an option; allowed is " : ", ", options[i]);
    }
    return value->choice >= 0;
}

static bool check_text(const char *text, bool quoted, struct text *error) {
    if (!quoted && (strchr("{[\"", text[0]) || strcmp(text, "null") == 0)) {
        return refuse(error, "not text; to mean it so, send it as a JSON string");
    }
    if (strlen(text) > MAX_TEXT_LENGTH) {
        return refuse(error, "the text is longer than 255 bytes");
    }
    for (size_t length = 0; *text; text += length) {
        length = utf8_character_length(text);
        if (length == 0 || (unsigned char)*text < ' ' || *text == 0x7F) {
            return refuse(error, "the text has a control character or is not UTF-8");
        }
    }
    return true;
}

bool value_parse(const struct point *point, const char *typed, np_value *value,
                 struct text *storage, struct text *error) {
    np_type type = point->declared.type;
    bool quoted = unwrap(typed, type == NP_TEXT, storage);
    if (storage->length == 0 && !(quoted && type == NP_TEXT)) {
        return refuse(error, "the value is empty");
    }
    *value = (np_value){.kind = NP_IS_TEXT, .text = storage->chars};
    switch (type) {
    case NP_NUMBER:
        return parse_number(point, storage->chars, value, error);
    case NP_BOOLEAN:
        return parse_boolean(storage->chars, value, error);
    case NP_CHOICE:
        return parse_choice(&point->declared, storage->chars, value, error);
    case NP_TEXT:
        return check_text(storage->chars, quoted, error);
    case NP_DOCUMENT:
        return is_json(storage->chars, '{') || refuse(error, "a document is one JSON object");
    case NP_ACTION:
        *value = (np_value){.kind = NP_IS_NULL};
        return strcasecmp(storage->chars, "PRESS") == 0 || refuse(error, "an action takes PRESS");
    case NP_EVENT:
        break;
    }
    return refuse(error, "an event cannot be written");
}

/* ---- Comparing and printing ----------------------------------------------------------------- */

static bool is_json_number(const char *text) {
    return json_is_valid(span_of(text)) && span_is_number(span_of(text));
}

bool value_fits(const np_point *point, np_value value) {
    switch (value.kind) {
    case NP_IS_NULL:
        return true;
    case NP_IS_NUMBER:
        return point->type == NP_NUMBER && value.number.decimals >= 0 &&
               value.number.decimals <= DECIMAL_MAX_DECIMALS;
    case NP_IS_NUMERAL:
        return point->type == NP_NUMBER && value.text && is_json_number(value.text);
    case NP_IS_BOOLEAN:
        return point->type == NP_BOOLEAN;
    case NP_IS_CHOICE:
        for (int i = 0; point->type == NP_CHOICE && point->options[i]; i++) {
            if (i == value.choice) {
                return true;
            }
        }
        return false;
    case NP_IS_TEXT:
        return point->type == NP_TEXT && value.text;
    }
    return false;
}

bool value_equal(np_value a, np_value b) {
    switch (a.kind == b.kind ? a.kind : NP_IS_NULL) {
    case NP_IS_NUMBER:
        return decimal_compare(a.number, b.number) == 0;
    case NP_IS_BOOLEAN:
        return a.on == b.on;
    case NP_IS_CHOICE:
        return a.choice == b.choice;
    case NP_IS_NUMERAL:
    case NP_IS_TEXT:
        return strcmp(a.text, b.text) == 0;
    default:
        return false;
    }
}

double value_distance(np_value a, np_value b) {
    if (value_equal(a, b)) {
        return 0;
    }
    np_decimal difference = {0};
    if (a.kind != NP_IS_NUMBER || b.kind != NP_IS_NUMBER || !decimal_align(&a.number, &b.number) ||
        __builtin_sub_overflow(a.number.units, b.number.units, &difference.units)) {
        return INFINITY;
    }
    difference.decimals = a.number.decimals;
    return fabs(decimal_to_double(difference));
}

double value_to_double(np_value value) {
    if (value.kind == NP_IS_NUMERAL) {
        return strtod(value.text, NULL);
    }
    return value.kind == NP_IS_NUMBER ? decimal_to_double(value.number) : NAN;
}

static bool has_text(np_value value) {
    return value.kind == NP_IS_TEXT || value.kind == NP_IS_NUMERAL;
}

void value_assign(np_value *owner, np_value value) {
    if (has_text(value)) {
        value.text = xstrdup(value.text);
    }
    if (has_text(*owner)) {
        free((char *)owner->text);
    }
    *owner = value;
}

void value_to_json(const np_point *point, np_value value, struct text *json) {
    switch (value.kind) {
    case NP_IS_NULL:
        text_append(json, "null");
        break;
    case NP_IS_NUMBER:
        append_number(json, value.number);
        break;
    case NP_IS_NUMERAL:
        text_append(json, value.text);
        break;
    case NP_IS_BOOLEAN:
        text_append(json, value.on ? "true" : "false");
        break;
    case NP_IS_CHOICE:
        json_string(json, point->options[value.choice]);
        break;
    case NP_IS_TEXT:
        json_string(json, value.text);
        break;
    }
}

void typed_to_json(const char *typed, struct text *json) {
    struct text bare = {0};
    bool quoted = unwrap(typed, true, &bare);
    /* Many readers cannot take a number like 1e999. */
    bool plain_number = is_json_number(bare.chars) && !strpbrk(bare.chars, "eE");
    if (bare.length > MAX_ECHOED_LENGTH) {
        bare.chars[MAX_ECHOED_LENGTH] = '\0';
        quoted = true;
    }
    if (!quoted && (plain_number || !strcmp(bare.chars, "true") || !strcmp(bare.chars, "false"))) {
        text_append(json, bare.chars);
    } else {
        json_string(json, bare.chars);
    }
    text_free(&bare);
}

bool json_members(const char *object, struct text *members) {
    if (!is_json(object, '{')) {
        return false;
    }
    char *inside = xstrdup(strchr(object, '{') + 1);
    *strrchr(inside, '}') = '\0';
    if (inside[strspn(inside, blanks)] != '\0') {
        json_separate(members);
        utf8_append(members, inside);
    }
    free(inside);
    return true;
}
