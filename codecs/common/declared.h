/* The keys that a point declared in the configuration has in every codec:
 *
 *     name, label, icon                 `name` is required
 *     unit, class, counter, deadband    of a number; `class` also of a boolean
 *     decimals, min, max, step          of a number
 *     choices                           a list of names, or of groups with `name`, `label`, `value`
 *     writable, readable, guarded, limited_by, run_switch, stored, always_write
 *     setting, interval, diagnostic, hidden
 *
 * and those of such a device: manufacturer, model and thermostats. docs/codecs/declared.md
 * describes them for users.
 */
#ifndef CODECS_COMMON_DECLARED_H
#define CODECS_COMMON_DECLARED_H

#include <ninepin/codec.h>

enum { DECLARED_MAX_POINTS = 1000, DECLARED_MAX_DECIMALS = 9 };

/* The device's `points` and their number. NULL, after a complaint, for none or too many. */
np_options *declared_points(np_options *options, size_t *count);

/* Reads the keys above into `point`, and complains of what is wrong. What the codec has put there
 * beforehand is the default:
 * - `type`; a number or a text becomes a choice if there are `choices`;
 * - `flags`, such as NP_READ, and NP_WRITE if the codec's own keys imply it;
 * - `decimals`, which a finer `step` raises, `step` and `origin`;
 * - `min` and `max` of a writable number, which are then also the bounds of those keys. If they are
 *   equal, it must be given both. A read-only number has only the range that its keys give.
 * The agent checks the rest when the point is declared: reserved and duplicate names. */
void declared_read(np_device *device, np_options *entry, np_point *point);

/* For `declare`. A point without a `label` gets one from its name here, so that none is stored. */
void declared_declare_point(np_device *device, np_point point);

/* The group that describes choice `index`, for the codec to read its `value` from. NULL if the
 * choice is a bare word. */
np_options *declared_choice(np_options *entry, size_t index);

/* The states of a boolean (off, then on) or of a choice; 0 for other points. */
size_t declared_state_count(const np_point *point);
/* What stands for a state on the wire: `off`, `on` or the choice's `value`, as a list whose first
 * item is written. NULL if it is not given, or after a complaint that it is empty. */
np_options *declared_state_codes(np_options *entry, const np_point *point, size_t state);

/* The codes of all its states together. A state that is given none counts as one. */
size_t declared_code_count(np_options *entry, const np_point *point);

/* Reads and checks the `name` of a point or a thermostat, as `what` says. */
void declared_name(np_options *entry, const char *what, const char **name);
/* "flow_temperature" gives "Flow temperature". */
const char *declared_label(np_device *device, const char *name);

/* Reads a number as the shortest decimal that it can stand for, like a getter of np_options. */
bool declared_decimal(np_options *entry, const char *key, np_decimal *value);

/* ---- The device (declared_device.c) --------------------------------------------------------- */

struct declared_device {
    const char *manufacturer, *model; /* May be NULL. */
    const np_thermostat *thermostats;
    size_t thermostat_count;
};

/* The rows for a codec's np_option_help. */
/* clang-format off */
#define DECLARED_OPTION_HELP                                                                       \
    {"thermostats", NULL, "Points that together make a thermostat"},                               \
    {"manufacturer", NULL, "Shown in the device's identity"},                                      \
    {"model", NULL, "Shown in the device's identity"}
/* clang-format on */

/* The codec's point of that name, or NULL. */
typedef np_point *declared_finder(np_device *device, const char *name);

/* For `configure`, after the points have been read. */
void declared_read_device(np_device *device, np_options *options, declared_finder *find,
                          struct declared_device *declared);
/* For `declare`: the thermostats and the identity. */
void declared_declare(np_device *device, const struct declared_device *declared);
/* For `identify`, in a codec that has one: the identity, which the instrument may then correct. */
void declared_identify(np_device *device, const struct declared_device *declared);

#endif
