/* Checks and builds documents: JSON that a person edits.
 *
 *     static np_status read_step(struct doc_value step, void *result) {
 *         NP_TRY(doc_object(step, DOC_WORDS("start", "days")));
 *         NP_TRY(doc_time_of_day(doc_member(step, "start"), &minute));
 *         ...
 *     }
 *     NP_TRY(doc_parse(device, json, read_step, &result));
 *
 * Every check fails with NP_INVALID and a clause such as `programs[3].start must be a time from
 * "00:00" to "23:59"`. Nothing is rounded, wrapped or cut.
 */
#ifndef CODECS_COMMON_DOCUMENT_H
#define CODECS_COMMON_DOCUMENT_H

#include "codecs/common/calendar.h"

#include <cjson/cJSON.h>
#include <ninepin/codec.h>

#define DOC_WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Whether JSON text spells a NUL, at which cJSON would end the string and drop the rest. */
bool doc_escapes_nul(const char *json);

/* A place in a document. */
struct doc_value {
    np_device *device;
    const cJSON *json; /* NULL if nothing is there: every check then says that it is missing. */
    char path[64];
};

/* ---- Checking ------------------------------------------------------------------------------- */

/* Parses strictly and hands the root to `reader`. The values live until that returns. */
typedef np_status doc_reader(struct doc_value root, void *result);
np_status doc_parse(np_device *device, const char *json, doc_reader *reader, void *result);

struct doc_value doc_member(struct doc_value object, const char *key);
struct doc_value doc_item(struct doc_value list, size_t index);
/* For optional members: false if absent or null. */
bool doc_present(struct doc_value value);

/* Fails with the value's path, a blank, and the formatted text. */
np_status doc_fail(struct doc_value value, const char *format, ...) NP_PRINTF(2, 3);

/* An object with no key twice and none outside `keys`, which ends with NULL. */
np_status doc_object(struct doc_value value, const char *const *keys);
np_status doc_list(struct doc_value value, size_t least, size_t most, size_t *count);

np_status doc_boolean(struct doc_value value, bool *on);
np_status doc_integer(struct doc_value value, int min, int max, int *integer);
/* One of `words`, which ends with NULL, in either case. */
np_status doc_word(struct doc_value value, const char *const *words, int *index);
/* "16:15" or "6:15", as minutes since midnight. */
np_status doc_time_of_day(struct doc_value value, int *minute);
/* ["mon","tue"], perhaps empty. Bit 6 is Monday and bit 0 Sunday. */
np_status doc_days(struct doc_value value, unsigned *mask);
/* "2027-03-18" */
np_status doc_date(struct doc_value value, int first_year, int last_year, struct date *date);
/* "2027-03-18T16:15:00.000Z", or any shorter form down to the date, as Unix seconds (rounded up).
 * Without Z or an offset it is the site's time. */
np_status doc_moment(struct doc_value value, int64_t *unix_s);

/* ---- Building ------------------------------------------------------------------------------- */

/* For all else there are cJSON_AddStringToObject and its kin. */
cJSON *doc_append_object(cJSON *list);
void doc_add_decimal(cJSON *object, const char *key, int64_t units, int decimals);
void doc_add_time_of_day(cJSON *object, const char *key, int minute);
void doc_add_days(cJSON *object, const char *key, unsigned mask);
/* Null if there is no such date. */
void doc_add_date(cJSON *object, const char *key, struct date date);
/* "2027-03-18T15:15:00.000Z", like the time of a reading. */
void doc_add_moment(cJSON *object, const char *key, int64_t unix_s);

/* These hand `object` to the agent and delete it. */
np_status doc_emit(np_device *device, cJSON *object);
np_status doc_emit_record(np_device *device, cJSON *object);

#endif
